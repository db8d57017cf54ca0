// The settings beside the table. They are built once, so that nothing moves under the cursor.

import { button, cross, fill, h, input, labelled, listOf, menu, option } from "./dom.js";
import { asList, setOption } from "./roles.js";
import { known } from "./server.js";

const AUTOMATIC = ["", "Automatic"];
const YES_OR_NO = [AUTOMATIC, ["true", "Yes"], ["false", "No"]];
const LIKELIHOODS = [
  "binomial",
  "poisson",
  "beta-binomial",
  "scaled-beta-binomial",
  "negative-binomial",
  "least-squares",
];
const CONDITIONS = ["exclude", "only", "controls"];
const SIGNS = [
  ["=", "is"],
  ["!=", "is not"],
  ["<", "is below"],
  ["<=", "is at most"],
  [">", "is above"],
  [">=", "is at least"],
];

export class FitSettings {
  #updates = [];
  #look = {};

  constructor(options, changed) {
    Object.assign(this, { options, changed });
    const semicolons = (text) => listOf(text, ";");
    this.main = [
      this.#text("duration", "such as 24 h", "With its unit, unless a column holds it."),
      this.#menu("replaced", [
        ["", "Automatic (usually no)"],
        ["false", "No, the prey ran down"],
        ["true", "Yes, as they were eaten"],
      ]),
      this.#size(),
      this.#menu("models", () => [
        ["", "Compare all that suit the design"],
        ...(this.#look.curves ?? []).map(([name, label, title]) => [name, label, { title }]),
      ]),
    ];
    const fold = (title, ...content) => h("details", h("summary", title), content);
    this.more = [
      fold("Choose rows", this.#conditions(), this.#tick("drop_impossible")),
      fold(
        "More about the trials",
        this.#text("offered", "a number", "If every cage began with the same number."),
        this.#text("predators", "1", "If every cage held the same number."),
        this.#text("n", "a number", "If each row is a mean."),
        this.#menu("background", YES_OR_NO),
        this.#menu("growth", YES_OR_NO),
      ),
      fold(
        "More about the fit",
        this.#menu("likelihood", [AUTOMATIC, ...LIKELIHOODS.map((name) => [name])]),
        this.#text("bootstrap", "such as 999", "For bootstrap intervals as well."),
        this.#text("scaling", "such as a,h=power(mass)", "Put ; between several.", semicolons),
        this.#text("prior", "such as h=0.1..2", "A 95% range. Put ; between several.", semicolons),
        this.#menu("kill_times", () => [AUTOMATIC, ...this.#columns().map((name) => [name])]),
      ),
      fold(
        "How the file is laid out",
        this.#text("header_row", "automatic"),
        this.#tick("no_header"),
        this.#text("missing", "such as lost; -99", "Put ; between several.", semicolons),
        this.#menu("decimal", [AUTOMATIC, ["point", "Point, as 2.5"], ["comma", "Comma, as 2,5"]]),
        this.#text("separator", "automatic", "Of a text file: one character, tab or space."),
        this.#text("encoding", "automatic", "Of a text file, such as cp1250."),
      ),
    ];
  }

  /** Show the options as they now stand, for this view of the file. */
  update(look = this.#look) {
    this.#look = look;
    for (const update of this.#updates) update();
  }

  #columns() {
    return (this.#look.columns ?? []).map(({ name }) => name);
  }

  #set(name, value) {
    if (value === "" || value?.length === 0) delete this.options[name];
    else setOption(this.options, name, value);
    this.changed();
  }

  /** What was typed for an option, which is nothing where a column has that role. */
  #typed(name) {
    return asList(this.options[name])
      .filter((each) => !this.#columns().includes(each))
      .join("; ");
  }

  #placeholder(names, otherwise) {
    const given = names.flatMap((name) => asList(this.options[name] ?? this.#look.roles?.[name]));
    const columns = given.filter((each) => this.#columns().includes(each));
    return columns.length ? `from the column ${columns.join(", ")}` : otherwise;
  }

  #text(name, example, hint, read = (text) => text) {
    const control = input("", (text) => this.#set(name, read(text)));
    this.#updates.push(() => {
      if (control !== document.activeElement) control.value = this.#typed(name);
      control.placeholder = this.#placeholder([name], example);
    });
    return labelled(known.labels[name], control, hint);
  }

  #size() {
    const control = input("", (text) => {
      delete this.options.area;
      delete this.options.volume;
      this.#set(/(2|²|\bha)$|\bsq/i.test(text) ? "area" : "volume", text);
    });
    this.#updates.push(() => {
      if (control !== document.activeElement)
        control.value = this.#typed("area") || this.#typed("volume");
      control.placeholder = this.#placeholder(["area", "volume"], "such as 2 L or 0.25 m2");
    });
    return labelled("Arena area or volume", control, "Optional: for attack rates in L/h or m²/h.");
  }

  #menu(name, choices) {
    const read = (text) =>
      choices.some?.(([value]) => value === "true") && text ? text === "true" : text;
    const control = menu([], "", (text) => this.#set(name, read(text)));
    let shown;
    this.#updates.push(() => {
      const now = typeof choices === "function" ? choices() : choices;
      if (shown !== (shown = JSON.stringify(now))) fill(control, now.map(option));
      control.value = String(this.options[name] ?? "");
    });
    return labelled(known.labels[name], control);
  }

  #tick(name) {
    const control = h("input", {
      type: "checkbox",
      onchange: () => this.#set(name, control.checked || ""),
    });
    this.#updates.push(() => (control.checked = Boolean(this.options[name])));
    return h("label.tick", control, known.labels[name]);
  }

  #conditions() {
    const levels = h("datalist", { id: "levels" });
    const offerLevels = () =>
      fill(
        levels,
        this.#look.columns
          ?.find(({ name }) => name === column.value)
          ?.levels.map((level) => option([level])),
      );
    const kind = menu(
      CONDITIONS.map((name) => [name, `${known.labels[name]} where`]),
      CONDITIONS[0],
      () => {},
      { "aria-label": "What to do with the rows" },
    );
    const column = menu([], "", offerLevels, { "aria-label": "Column of the condition" });
    const sign = menu(SIGNS, "=", () => {}, { "aria-label": "Comparison" });
    const value = input("", () => {}, {
      list: "levels",
      placeholder: "value",
      "aria-label": "Value of the condition",
    });
    const add = () => {
      if (!value.value.trim()) return value.focus();
      this.#set(kind.value, [
        ...asList(this.options[kind.value]),
        `${column.value}${sign.value}${value.value.trim()}`,
      ]);
      value.value = "";
    };
    value.onkeydown = (event) => event.key === "Enter" && add();
    const made = h(".chips");
    let shown;
    this.#updates.push(() => {
      if (shown !== (shown = JSON.stringify(this.#columns())))
        fill(
          column,
          this.#columns().map((name) => option([name])),
        );
      offerLevels();
      fill(
        made,
        CONDITIONS.map((name) =>
          asList(this.options[name]).map((condition, k, all) =>
            h(
              "span.chip",
              `${known.labels[name]}: ${condition}`,
              cross(condition, () =>
                this.#set(
                  name,
                  all.filter((_, j) => j !== k),
                ),
              ),
            ),
          ),
        ),
      );
    });
    return [
      made,
      h(
        ".condition",
        kind,
        column,
        sign,
        value,
        levels,
        button(".plain", "Add the condition", add),
      ),
    ];
  }
}
