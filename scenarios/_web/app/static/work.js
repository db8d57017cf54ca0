// Long work: its progress, a way to cancel it, and its results with the command behind them.

import { button, fill, h, notice } from "./dom.js";
import { Fault, get, known, post } from "./server.js";

const running = new Set();
addEventListener("pagehide", () => {
  for (const job of running) post(`/jobs/${job}/cancel`, {}, { keepalive: true });
});

/** One task at a time, with a bar that shows while it lasts. */
export class Work {
  #stage = h("strong");
  #detail = h("span.hint");
  #bar = h("progress");
  #stop = () => {};
  busy = false;
  element = h(
    ".progress",
    { hidden: true, role: "status" },
    h("div", this.#stage, this.#bar, this.#detail),
    button(".plain", "Cancel", () => this.cancel()),
  );

  cancel() {
    this.#stop();
  }

  /** Gives the results, or null if it was cancelled. It starts once `ready` has settled. */
  async do(asked, ready) {
    let job, cancelled;
    const stop = () => post(`/jobs/${job}/cancel`).catch(() => {});
    this.#stop = () => {
      cancelled = true;
      if (job) stop();
    };
    this.#show({});
    this.busy = true;
    this.element.hidden = false;
    try {
      await ready;
      if (cancelled) return null;
      ({ job } = await post("/jobs", asked));
      running.add(job);
      if (cancelled) await stop();
      for (;;) {
        const news = await get(`/jobs/${job}`);
        if (news.status === "working") this.#show(news);
        else if (cancelled || news.status === "cancelled") return null;
        else if (news.status === "failed") throw new Fault(news.fault);
        else return { job, ...news };
      }
    } finally {
      running.delete(job);
      this.busy = false;
      this.element.hidden = true;
    }
  }

  #show({ stage = "Starting", what = "", done = 0, of = 0 }) {
    this.#stage.textContent = `${stage}…`;
    const counts = `${what}: ${done.toLocaleString("en")} of ${of.toLocaleString("en")}`;
    this.#detail.textContent = !of
      ? what
      : done < of
        ? counts
        : `${counts}. Working out the results.`;
    if (done < of) this.#bar.value = done / of;
    else this.#bar.removeAttribute("value");
  }
}

export const cancelledNotice = () => notice("info", "Cancelled. Nothing from it was kept.");

export const fileAddress = (result, name) =>
  `/jobs/${result.job}/files/${name.split("/").map(encodeURIComponent).join("/")}`;

/** The results of a task. They say so if the settings are no longer those that made them. */
export class Results {
  #asked;
  #stale = notice("warning", "The settings have changed since these results were made.");
  element = h("section.results", { hidden: true });

  clear() {
    fill(this.element).hidden = true;
  }

  compare(asked) {
    this.#stale.hidden = JSON.stringify(asked) === this.#asked;
  }

  /** `chief` are [label, file] pairs for the downloads that most people want. */
  show(asked, result, { report, chief, next, above }) {
    this.#asked = JSON.stringify(asked);
    const link = (kind, label, name) =>
      h(`a${kind}`, { href: fileAddress(result, name), download: name.split("/").pop() }, label);
    const there = chief.filter(([, name]) => result.files.includes(name));
    fill(
      this.element,
      h(
        ".card.downloads",
        h("h2", "Download"),
        h(
          "a.button.primary",
          { href: `/jobs/${result.job}/everything`, download: "" },
          "Everything (.zip)",
        ),
        there.map(([label, name]) => link(".button", label, name)),
        h(
          "details",
          h("summary", "Figures and other files"),
          h(
            "ul.files",
            result.files.map((name) => h("li", link("", name.replace(/^results\//, ""), name))),
          ),
        ),
        h("p.hint", "Results are kept only until cagesim is stopped."),
        repeating(result),
        next && [h("h2", "Next"), next],
      ),
      h(".reading", this.#stale, above, framed(fileAddress(result, report))),
    ).hidden = false;
  }
}

function repeating({ commands, inputs }) {
  const text = commands.join("\n");
  const copy = button(
    ".plain",
    commands.length > 1 ? "Copy the commands" : "Copy the command",
    async () => {
      await navigator.clipboard.writeText(text);
      copy.textContent = "Copied";
    },
  );
  const where = inputs.length ? `, in a folder that holds ${inputs.join(" and ")}` : "";
  return [
    h("h2", "To repeat this"),
    commands.map((command) =>
      h(
        "pre.command",
        command.split(/( )/).map((word) => (word === " " ? word : h("span", word))),
      ),
    ),
    h("p.hint", `Run it in ${known.shell}${where}. The zip file has all that it needs.`),
    copy,
  ];
}

/** A report, as high as its content. No script can run in it. */
export function framed(src) {
  const frame = h("iframe.report", {
    src,
    title: "Report",
    sandbox: "allow-same-origin allow-downloads",
  });
  frame.onload = () => {
    const page = frame.contentDocument.documentElement;
    const fit = () =>
      (frame.style.height = `${Math.ceil(page.getBoundingClientRect().height) + 24}px`);
    new ResizeObserver(() => requestAnimationFrame(fit)).observe(page);
    fit();
  };
  return frame;
}
