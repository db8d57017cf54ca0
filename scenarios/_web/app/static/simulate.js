// Simulate: choose a scenario, edit it, watch it and run it.

import { button, capitalised, chooser, fill, h, input, notice, saveText } from "./dom.js";
import { Form } from "./form.js";
import { keyInWords } from "./schema.js";
import { known, megabytes, post, upload } from "./server.js";
import { Watch } from "./watch.js";
import { Results, Work, cancelledNotice } from "./work.js";

const PAUSE = 400; // ms after a key, before the form is checked

export class SimulateTab {
  #above = h(".notices");
  #gallery = h(".gallery-part");
  #editor = null;
  #back = button(".plain", "Back to the open scenario", () => this.#view(this.#editor.element), {
    hidden: true,
  });
  element = h("section.tab.simulate", this.#above, this.#gallery);

  constructor() {
    const cards = known.catalogue.map(({ name, title, about }) =>
      button(".scenario", [h("strong", title), h("span.about", about), h("span.name", name)], () =>
        this.#open({ catalogue: name }),
      ),
    );
    const papers = cards.filter((_, k) => /-\d{4}\b/.test(known.catalogue[k].name));
    const shelves = [
      ["Start here", cards.slice(0, 1)],
      [
        "Behaviour, habitat and populations",
        cards.slice(1).filter((card) => !papers.includes(card)),
      ],
      ["From published papers", papers],
    ].map(([title, held]) => h("section", h("h2", title), h(".gallery", held)));
    const none = h("p.hint", { hidden: true }, "No scenario mentions that.");
    const search = (text) => {
      for (const card of cards)
        card.hidden = !card.textContent.toLowerCase().includes(text.toLowerCase());
      for (const shelf of shelves) shelf.hidden = !shelf.querySelector(".scenario:not([hidden])");
      none.hidden = shelves.some((shelf) => !shelf.hidden);
    };
    fill(
      this.#gallery,
      h(
        ".heading",
        h("h1", "Choose a virtual experiment to start from"),
        this.#back,
        input("", search, {
          type: "search",
          placeholder: "Search",
          "aria-label": "Search the scenarios",
        }),
        chooser(
          ".plain",
          `Open a file (.toml, up to ${megabytes("scenario")})`,
          ".toml,.txt",
          (files) => this.take(files),
        ),
      ),
      shelves,
      none,
    );
  }

  get holdsWork() {
    return Boolean(this.#editor?.holdsWork);
  }

  /** The open scenario, as it stands: its title, and what the server needs to be told. */
  get draft() {
    return this.#editor && { title: this.#editor.title, scenario: this.#editor.scenario };
  }

  shown(is) {
    if (!is) this.#editor?.watch.pause();
  }

  async take(files) {
    try {
      await this.#open({ upload: (await upload("scenario", files)).upload });
    } catch (fault) {
      fill(this.#above, notice("error", fault.message));
    }
  }

  async #open(origin) {
    try {
      const opened = await post("/scenario/open", origin);
      if (
        this.holdsWork &&
        !confirm(
          `Close “${this.#editor.title}”? Changes and results that you have not downloaded will be lost.`,
        )
      )
        return;
      this.#editor?.close();
      this.#editor = new Editor(origin, opened, () => this.#view(this.#gallery));
      this.element.append(this.#editor.element);
      this.#back.hidden = false;
      this.#view(this.#editor.element);
    } catch (fault) {
      fill(this.#above, notice("error", fault.message));
      scrollTo(0, 0);
    }
  }

  #view(part) {
    fill(this.#above);
    this.#editor.watch.pause();
    for (const each of [this.#gallery, this.#editor.element]) each.hidden = each !== part;
    scrollTo(0, 0);
  }
}

class Editor {
  watch = new Watch();
  #work = new Work();
  #results = new Results();
  #heading = h("h1");
  #status = h(".status");
  #outcome = h(".notices");
  #go = button(".primary.large", "Run the experiment", () => this.#run());
  #views = ["Set up and watch", "Results"].map((label, k) =>
    button(".view", label, () => this.#view(k), { disabled: k > 0 }),
  );
  #origin;
  #name;
  #form;
  #parts;
  #saved;
  #timer;

  constructor(origin, { name, about, document }, leave) {
    this.#origin = origin;
    this.#name = name;
    this.#form = new Form(document, () => this.#changed(PAUSE));
    this.#saved = JSON.stringify(document);
    const run = h(
      ".card.run",
      h(".row", this.#status, this.#go),
      this.#work.element,
      this.#outcome,
    );
    const left = h(
      "div",
      about && h("details.origin", h("summary", `About ${name}, as it was opened`), h("p", about)),
      this.#form.element,
    );
    this.#parts = [
      h(".halves", left, h(".sticks", run, this.watch.element)),
      h("div", this.#results.element),
    ];
    this.element = h(
      ".editor",
      h(
        ".heading",
        this.#heading,
        button(".plain", "Save the scenario", () => this.#save()),
        button(".plain", "Choose another", leave),
      ),
      h(".views", this.#views),
      this.#parts,
    );
    this.#view(0);
    this.#changed(0);
  }

  get title() {
    return String(this.#form.document.title || this.#name);
  }

  get scenario() {
    return { ...this.#origin, document: structuredClone(this.#form.document) };
  }

  get holdsWork() {
    return (
      this.#work.busy ||
      !this.#views[1].disabled ||
      JSON.stringify(this.#form.document) !== this.#saved
    );
  }

  close() {
    clearTimeout(this.#timer);
    this.#work.cancel();
    this.watch.pause();
    this.element.remove();
  }

  #view(chosen) {
    this.#parts.forEach((part, k) => (part.hidden = k !== chosen));
    this.#views.forEach((view, k) => (view.ariaPressed = String(k === chosen)));
    if (chosen) this.watch.pause();
  }

  #asked() {
    return { task: "run", scenario: this.scenario };
  }

  #changed(pause) {
    this.#heading.textContent = this.title;
    this.#results.compare(this.#asked());
    fill(this.#outcome);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(), pause);
  }

  async #check() {
    const { document } = this.scenario;
    const found = await post("/scenario/check", { document }).catch((fault) => ({ fault }));
    if (JSON.stringify(document) !== JSON.stringify(this.#form.document)) return;
    if (found.fault) return this.#blame(found.fault);
    this.#form.showFault(null);
    fill(this.#status, h("span.valid", found.size));
    this.watch.show(document, found);
  }

  /** Gives a function that goes to the fault. */
  #blame(fault) {
    const place = this.#form.showFault(fault);
    const find = () => {
      place?.scrollIntoView({ block: "center" });
      place?.querySelector("input, select")?.focus();
    };
    const where = fault.key && keyInWords(fault.key);
    const said = place
      ? ["Check ", button(".link", where, find)]
      : capitalised(where ? `${where}: ${fault.message}` : fault.message);
    fill(this.#status, h("span.invalid", said));
    this.watch.suspend();
    return find;
  }

  #fail(fault) {
    this.#view(0);
    if ("key" in fault) this.#blame(fault)();
    else fill(this.#outcome, notice("error", fault.message));
  }

  async #save() {
    const { scenario } = this;
    try {
      const { name, text } = await post("/scenario/save", scenario);
      saveText(name, text);
      this.#saved = JSON.stringify(scenario.document);
    } catch (fault) {
      this.#fail(fault);
    }
  }

  async #run() {
    const asked = this.#asked();
    this.#go.disabled = true;
    fill(this.#outcome);
    try {
      const result = await this.#work.do(asked);
      if (!result) return fill(this.#outcome, cancelledNotice());
      this.#results.show(asked, result, {
        report: "results/report.html",
        chief: [
          ["Trials (.csv)", "results/trials.csv"],
          ["Estimates (.csv)", "results/estimates.csv"],
          ["Report (.html)", "results/report.html"],
        ],
      });
      this.#results.compare(this.#asked());
      this.#views[1].disabled = false;
      this.#view(1);
      if (this.element.offsetParent) scrollTo(0, 0);
    } catch (fault) {
      this.#fail(fault);
    } finally {
      this.#go.disabled = false;
    }
  }
}
