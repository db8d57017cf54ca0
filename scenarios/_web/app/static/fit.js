// Fit my data: a spreadsheet, the roles of its columns, the reader's questions, and the report.

import { button, chooser, fill, h, input, labelled, menu, notice } from "./dom.js";
import { FitSettings } from "./fit-settings.js";
import { asList, setOption, sheetTable } from "./roles.js";
import { known, megabytes, upload } from "./server.js";
import { Results, Work, cancelledNotice } from "./work.js";

const ACCEPTED = ".xlsx,.xlsm,.xlsb,.xls,.ods,.csv,.tsv,.txt";
const ADDED_TO = ["missing", "by", "pool", "only", "exclude", "controls"];
const MAY_BE_TYPED = { duration: "24 h", offered: "20", predators: "2", n: "5" };
const PAUSE = 350; // ms after a key, before the file is looked at again

export class FitTab {
  /** What the last fit was asked, with its groups. Plan starts from it. */
  fitted = null;
  element = h("section.tab.fit");
  #file = null;
  #look = {};
  #options = {};
  #settings;
  #reading = new Work();
  #fitting = new Work();
  #results = new Results();
  #looking = Promise.resolve();
  #timer = null;
  #above = h(".notices");
  #table = h(".table-part");
  #sheet = h(".sheet-menu");
  #remarks = h(".notices");
  #go = button(".primary.large", "Fit", () => this.#fit());

  constructor() {
    const example = async () => {
      const content = await (await fetch("/static/simulated-example.csv")).blob();
      this.take([new File([content], "simulated-example.csv")]);
    };
    const sample = [
      ["species", "offered", "eaten"],
      ["native", "5", "4"],
      ["native", "20", "11"],
      ["invader", "5", "5"],
      ["invader", "20", "16"],
    ];
    fill(
      this.element,
      h(
        ".welcome",
        h("h1", "Fit your feeding trials"),
        h(
          "p.lead",
          "Get attack rates and handling times with their intervals, the type of the functional response, and figures for your paper.",
        ),
        this.#above,
        h(
          ".drop",
          h(
            "table.sample",
            { "aria-hidden": "true" },
            sample.map((row, k) =>
              h(
                "tr",
                row.map((cell) => h(k ? "td" : "th", cell)),
              ),
            ),
          ),
          h("h2", "Drop a spreadsheet here"),
          chooser(".primary.large", "Choose a file", ACCEPTED, (files) => this.take(files)),
          h(
            "p.hint",
            `Excel, OpenDocument or CSV, up to ${megabytes("data")}, with a row for each cage. It need not be tidy.`,
          ),
        ),
        h("p", "No file to hand? ", button(".link", "Try a simulated example", example)),
      ),
    );
  }

  get holdsWork() {
    return this.#fitting.busy || this.fitted !== null;
  }

  async take(files) {
    let file;
    try {
      file = await upload("data", files);
    } catch (fault) {
      return fill(this.#above, notice("error", fault.message));
    }
    this.#fitting.cancel();
    this.#reading.cancel();
    this.#results.clear();
    this.#file = file;
    this.fitted = null;
    this.#begin({});
  }

  /** Start afresh with this file, as for another of its sheets. */
  #begin(options) {
    this.#options = options;
    this.#look = {};
    this.#settings = new FitSettings(options, () => this.#changed(PAUSE));
    const undo = () => this.#begin("sheet" in options ? { sheet: options.sheet } : {});
    for (const part of [this.#above, this.#table, this.#sheet, this.#remarks]) fill(part);
    fill(
      this.element,
      h(
        ".heading",
        h("h1", this.#file.name),
        this.#sheet,
        button(".plain", "Undo my choices", undo),
        chooser(".plain", "Choose another file", ACCEPTED, (files) => this.take(files)),
      ),
      h(
        ".columns",
        h(".wide", this.#above, this.#reading.element, this.#table, this.#remarks),
        h(
          ".card.side",
          h("h2", "About the trials"),
          this.#settings.main,
          this.#go,
          this.#fitting.element,
          this.#settings.more,
        ),
      ),
      this.#results.element,
    );
    this.#changed();
  }

  #asked(task) {
    return { task, upload: this.#file.upload, options: structuredClone(this.#options) };
  }

  #changed(pause = 0) {
    this.#results.compare(this.#asked("fit"));
    this.#settings.update(this.#look);
    this.element.ariaBusy = "true";
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#lookAgain(), pause);
  }

  #lookAgain() {
    clearTimeout(this.#timer);
    this.#timer = null;
    const asked = this.#asked("look");
    const current = () => JSON.stringify(asked) === JSON.stringify(this.#asked("look"));
    this.#looking = this.#looking.then(async () => {
      if (!current()) return;
      this.#reading.element.classList.toggle("late", Boolean(this.#look.columns));
      const look = await this.#reading.do(asked).catch((fault) => ({ ...this.#look, fault }));
      if (!current()) return;
      if (look) this.#show(look);
      else fill(this.#above, cancelledNotice());
      this.element.ariaBusy = "false";
    });
  }

  #show(look) {
    this.#look = look;
    this.#settings.update(look);
    fill(this.#above, look.fault && this.#question(look.fault));
    this.#drawTable();
    const sheets = look.sheets ?? [];
    const names = new Set([...sheets, ...asList(this.#options.sheet)]);
    const choices = [["", "Automatic"], ...[...names].map((name) => [name])];
    const chosen = (sheet) => this.#begin(sheet ? { sheet } : {});
    const several = sheets.length > 1 || "sheet" in this.#options;
    fill(
      this.#sheet,
      several && labelled(known.labels.sheet, menu(choices, this.#options.sheet ?? "", chosen)),
    );
    fill(
      this.#remarks,
      look.warnings?.map((warning) =>
        notice("warning", h("p", warning.text), this.#offers(warning)),
      ),
      look.notes?.length > 0 &&
        h(
          ".notes",
          h("h2", "How the file was read"),
          h(
            "ul",
            look.notes.map((note) => h("li", note)),
          ),
        ),
    );
  }

  #drawTable() {
    const old = this.#table.querySelector(".sheet");
    const [top, left] = [old?.scrollTop, old?.scrollLeft];
    const focused = old?.contains(document.activeElement) && document.activeElement.ariaLabel;
    if (!this.#look.columns) return fill(this.#table);
    fill(
      this.#table,
      h(
        "p.guide",
        "Check the role above each column. To compare species or treatments, set their column to “Compare groups”.",
      ),
      sheetTable(this.#look, this.#options, () => this.#changed()),
    );
    this.#table.querySelector(".sheet").scrollTo(left ?? 0, top ?? 0);
    [...this.#table.querySelectorAll("select")]
      .find((each) => each.ariaLabel === focused)
      ?.focus({ preventScroll: true });
  }

  #settle(name, value) {
    const all = ADDED_TO.includes(name)
      ? [...new Set([...asList(this.#options[name]), ...asList(value)])]
      : value;
    setOption(this.#options, name, all);
    fill(this.#above);
    this.#changed();
  }

  #offers({ offers = [] }) {
    const buttons = offers.map(({ label, option, value }) =>
      button(".choice", label, () => this.#settle(option, value)),
    );
    return buttons.length > 0 && h(".choices", buttons);
  }

  /** A fault that a choice would settle is put as a question. */
  #question(fault) {
    const name = fault.option;
    const text = fault.text.replace(`${this.#file.name}: `, "");
    if (!name) return notice("error", h("p", text), this.#offers(fault));
    const isColumn = (choice) => this.#look.columns?.some((column) => column.name === choice);
    const worded = (choice) =>
      name === "predators" && !isColumn(choice) ? `${choice} in each cage` : choice;
    const title = { sheet: "Which sheet holds the trials?", decimal: "Which is the decimal mark?" }[
      name
    ];
    const typed = input("", () => {}, {
      placeholder: `or type it, as ${MAY_BE_TYPED[name]}`,
      "aria-label": "Your own answer",
    });
    const answer = () => typed.value.trim() && this.#settle(name, typed.value.trim());
    typed.onkeydown = (event) => event.key === "Enter" && answer();
    return notice(
      "question",
      h("h2", title ?? `Which column is “${known.labels[name] ?? name}”?`),
      h("p", text),
      h(
        ".choices",
        fault.choices.map((choice) =>
          button(".choice", worded(choice), () => this.#settle(name, choice)),
        ),
        name in MAY_BE_TYPED && [typed, button(".plain", "Use this", answer)],
      ),
      this.#offers(fault),
    );
  }

  async #fit() {
    const asked = this.#asked("fit");
    if (this.#timer !== null) this.#lookAgain();
    this.#go.hidden = true;
    try {
      const result = await this.#fitting.do(asked, this.#looking);
      if (asked.upload !== this.#file.upload) return;
      if (!result) return fill(this.#above, cancelledNotice());
      fill(this.#above);
      this.fitted = { ...asked, name: this.#file.name, groups: result.groups };
      this.#results.show(asked, result, {
        report: "results/report.html",
        chief: [
          ["Estimates (.csv)", "results/estimates.csv"],
          ["Report (.html)", "results/report.html"],
        ],
        next: h("a.button", { href: "#plan" }, "Plan an experiment from this fit"),
      });
      this.#results.compare(this.#asked("fit"));
      this.#results.element.scrollIntoView({ behavior: "smooth" });
    } catch (fault) {
      fill(this.#above, this.#question(fault)).scrollIntoView({ block: "nearest" });
    } finally {
      this.#go.hidden = false;
    }
  }
}
