// The table of a spreadsheet, with a menu of roles above each column.

import { counted, h, option } from "./dom.js";
import { known } from "./server.js";

const MENU = {
  Counts: ["offered", "eaten", "survivors", "dead"],
  "The trial": ["predators", "duration", "area", "volume"],
  Groups: ["by", "pool", "random", "cage"],
  "If each row is a mean": ["se", "sd", "n"],
};
const ROLES = Object.values(MENU).flat();
const COUNTS = ["offered", "eaten", "survivors", "predators"];
const MANY = ["by", "pool"];
const RIVALS = {
  eaten: ["survivors", "dead"],
  survivors: ["eaten"],
  se: ["sd"],
  sd: ["se"],
  area: ["volume"],
  volume: ["area"],
};

export const asList = (value) => (value === undefined ? [] : [value].flat());

/** Set an option, and take away those that cannot stand beside it. */
export function setOption(options, name, value) {
  for (const rival of RIVALS[name] ?? []) delete options[rival];
  options[name] = value;
}

function release(options, column) {
  for (const role of ROLES) {
    const rest = asList(options[role]).filter((name) => name !== column);
    if (!rest.length) delete options[role];
    else if (Array.isArray(options[role])) options[role] = rest;
  }
}

function choose(options, found, column, choice) {
  const role = choice.replace("also ", "");
  const held = asList(options[role] ?? (MANY.includes(role) ? undefined : found[role]));
  const beside =
    MANY.includes(role) || choice !== role ? held.filter((name) => name !== column) : null;
  release(options, column);
  // Left alone, the reader would take the column for the predators again, by its name.
  if (found.predators?.includes(column) && role !== "predators") options.predators ??= "1";
  if (role) setOption(options, role, beside ? [...beside, column] : column);
}

function rolesOf(column, look, options) {
  const chosen = ROLES.filter((role) => asList(options[role]).includes(column));
  const found = ROLES.filter((role) => look.roles?.[role]?.includes(column));
  return { chosen, all: [...new Set([...chosen, ...found])] };
}

function roleMenu(column, look, options, changed) {
  const { chosen, all } = rolesOf(column, look, options);
  const found = look.roles ?? {};
  // A column that was recognised keeps its role until another column is given that role.
  const needed = all.length > 0 && !chosen.length && all[0] !== "predators";
  const blank = look.stacked?.includes(column) ? "Rearranged" : look.roles ? "Not used" : "Choose…";
  const further = COUNTS.filter(
    (role) => asList(options[role] ?? found[role]).length && !all.includes(role),
  );
  const group = (label, choices) =>
    choices.length > 0 && h("optgroup", { label }, choices.map(option));
  const select = h(
    "select",
    { value: all[0] ?? "", "aria-label": `Role of ${column}` },
    option(["", blank, { disabled: needed }]),
    Object.entries(MENU).map(([label, roles]) =>
      group(
        label,
        roles.map((role) => [role, known.labels[role]]),
      ),
    ),
    group(
      "Several kinds, or replicates",
      further.map((role) => [`also ${role}`, `${known.labels[role]}, as well`]),
    ),
  );
  select.onchange = () => {
    choose(options, found, column, select.value);
    changed();
  };
  const also = all.slice(1).map((role) => known.labels[role]);
  return [select, also.length > 0 && h(".hint", `and ${also.join(", ")}`)];
}

export function sheetTable(look, options, changed) {
  const leftOut = new Set(look.left_out);
  const roles = look.columns.map(
    ({ name }) =>
      rolesOf(name, look, options).all[0] ?? (look.stacked?.includes(name) ? "eaten" : "none"),
  );
  const cell = (tag, k, ...content) =>
    h(`${tag}${look.columns[k].numeric ? ".number" : ""}`, { "data-role": roles[k] }, content);
  const table = h(
    "table",
    h(
      "thead",
      h(
        "tr.roles",
        h("th"),
        look.columns.map(({ name }, k) => cell("th", k, roleMenu(name, look, options, changed))),
      ),
      h(
        "tr",
        h("th"),
        look.columns.map(({ name }, k) => cell("th", k, name)),
      ),
    ),
    h(
      "tbody",
      look.rows.map(([number, ...cells]) =>
        h(
          leftOut.has(number) ? "tr.left-out" : "tr",
          h("th", String(number)),
          cells.map((text, k) => cell("td", k, text)),
        ),
      ),
    ),
  );
  const kept =
    look.kept < look.count
      ? `, of which ${look.kept.toLocaleString("en")} meet your conditions`
      : "";
  const shown = look.rows.length < look.count ? ` The first ${look.rows.length} are shown.` : "";
  return [
    h(".sheet", { tabIndex: 0 }, table),
    h("p.hint", `${counted(look.count, "row")}${kept}.${shown}`),
  ];
}
