// Calls to cagesim on this computer. Whatever goes wrong is thrown as a Fault.

export class Fault extends Error {
  constructor(fault) {
    super(fault.text);
    Object.assign(this, { offers: [], choices: [] }, fault);
  }
}

const GONE = "cagesim is not answering. If its window was closed, start it again with: cagesim app";

async function call(path, request) {
  let answer;
  try {
    answer = await fetch(path, request);
    if (answer.ok) return await answer.json();
    answer = await answer.json();
  } catch {
    throw new Fault({ text: GONE });
  }
  throw new Fault(answer.fault);
}

export const get = (path) => call(path);

export const post = (path, asked = {}, more = {}) =>
  call(path, { method: "POST", body: JSON.stringify(asked), ...more });

/** The catalogue, the schema, the limits, and what each control is called. */
export const known = await get("/start");

export const megabytes = (kind) => `${known.limits[kind] / 1e6} MB`;

export async function upload(kind, files) {
  const [file] = files;
  if (files.length > 1) throw new Fault({ text: "Give one file at a time." });
  if (file.size > known.limits[kind]) {
    const limit = `${file.name} is larger than the app's limit of ${megabytes(kind)}`;
    throw new Fault({ text: `${limit}, so it was not read.` });
  }
  const body = await file.arrayBuffer().catch(() => {
    throw new Fault({
      text: `${file.name} cannot be opened. If another program has it open, close it.`,
    });
  });
  return call(`/uploads/${kind}/${encodeURIComponent(file.name)}`, { method: "POST", body });
}
