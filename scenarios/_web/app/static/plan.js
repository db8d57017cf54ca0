// Plan: from a fit, a scenario or published rates to the best design for a budget.

import { button, fill, h, input, labelled, listOf, menu, notice } from "./dom.js";
import { known } from "./server.js";
import { Results, Work, cancelledNotice, fileAddress, framed } from "./work.js";

const GOALS = [
  ["estimates", "Precise estimates of every parameter"],
  ["a", "A precise attack rate"],
  ["h", "A precise handling time"],
  ["difference", "Detecting a difference between treatments"],
];
// The animals that are made from a fit are of type II, and ignore each other.
const SCENARIO_GOALS = [
  ["type-III", "Detecting a type III response"],
  ["interference", "Detecting interference"],
];
const RECOMMENDED = "plan/recommended.toml";

export class PlanTab {
  #source = null;
  #chosen = false; // by the user, and not for being the best to hand
  #fitted = null;
  #group = 0;
  #rates = {};
  #budget = { cages: "60", goal: "estimates", fall: "30", experiments: "500" };
  #work = new Work();
  #results = new Results();
  #sources = h(".sources");
  #goal = h("div");
  #outcome = h(".notices");
  #go = button(".primary.large", "Recommend a design", () => this.#plan());
  #fit;
  #simulate;

  constructor(fit, simulate) {
    this.#fit = fit;
    this.#simulate = simulate;
    const budget = (...given) => this.#text(this.#budget, ...given);
    const arenas = [
      ["", "Mine, half and twice mine"],
      ["1", "Only the size that I have"],
    ];
    const repeats = [
      ["100", "100: a quick look"],
      ["500", "500: the usual"],
      ["2000", "2,000: slow and precise"],
    ];
    this.element = h(
      "section.tab.plan",
      h(".heading", h("h1", "Plan your next experiment")),
      h(
        "p.guide",
        "cagesim tries designs within your budget, simulates and fits each many times, and recommends one. This can take a few minutes.",
      ),
      h(
        ".thirds",
        h(".card", h("h2", h("span.step", "1"), "What you know of the animals"), this.#sources),
        h(
          ".card",
          h("h2", h("span.step", "2"), "What you can afford"),
          budget("cages", "no limit", "The number of trials in all."),
          budget("prey", "no limit", "Over all the cages."),
          budget(
            "duration",
            "such as 12 h, 24 h",
            "Those that you could use. If empty: yours, half and twice yours.",
            listOf,
            "Trial lengths",
          ),
          this.#menu(this.#budget, "arena", arenas),
        ),
        h(
          ".card",
          h("h2", h("span.step", "3"), "What you are after"),
          this.#goal,
          this.#menu(this.#budget, "experiments", repeats),
          this.#go,
          this.#work.element,
          this.#outcome,
        ),
      ),
      this.#results.element,
    );
  }

  get holdsWork() {
    return this.#work.busy || !this.#results.element.hidden;
  }

  shown(is) {
    if (!is) return;
    const { fitted } = this.#fit;
    if (fitted !== this.#fitted) [this.#fitted, this.#group, this.#chosen] = [fitted, 0, false];
    if (!this.#chosen) this.#source = fitted ? "fit" : this.#simulate.draft ? "scenario" : "rates";
    this.#draw();
  }

  #setter(table, name, read = (text) => text) {
    return (text) => {
      table[name] = read(text);
      this.#results.compare(this.#asked());
    };
  }

  #text(table, name, placeholder, hint, read, label = known.labels[name]) {
    const shown = [table[name] ?? ""].flat().join(", ");
    return labelled(label, input(shown, this.#setter(table, name, read), { placeholder }), hint);
  }

  #menu(table, name, choices, read) {
    return labelled(
      known.labels[name],
      menu(choices, String(table[name] ?? ""), this.#setter(table, name, read)),
    );
  }

  #draw() {
    const [fitted, draft] = [this.#fitted, this.#simulate.draft];
    const source = (name, title, about, details) => {
      const choose = () => {
        [this.#source, this.#chosen] = [name, true];
        this.#draw();
        this.#sources.querySelector(":checked").focus();
      };
      const radio = h("input", {
        type: "radio",
        name: "source",
        checked: this.#source === name,
        disabled: !details,
        onchange: choose,
      });
      return h(
        ".source",
        h("label", radio, h("span", h("strong", title), h("span.hint", about))),
        radio.checked && h(".details", details),
      );
    };
    const rate = (...given) => this.#text(this.#rates, ...given);
    fill(
      this.#sources,
      source(
        "fit",
        "My fit",
        fitted?.name ?? ["First ", h("a", { href: "#fit" }, "fit your data"), "."],
        fitted && this.#aboutFit(fitted),
      ),
      source(
        "scenario",
        "The open scenario",
        draft?.title ?? ["First ", h("a", { href: "#simulate" }, "open one"), "."],
        draft && [],
      ),
      source("rates", "Published rates", "An attack rate and a handling time.", [
        rate("attack_rate", "such as 0.06 / h", "In arenas per time."),
        rate("handling", "such as 20 min"),
        rate("duration", "such as 24 h", "Of the trials behind those rates."),
        rate("densities", "such as 5, 10, 20, 40", "Optional: those of the trials.", (text) =>
          listOf(text, /[,;\s]/),
        ),
        rate("dispersion", "such as 1.5", "Optional. If empty, all predators are alike."),
        this.#menu(
          this.#rates,
          "replaced",
          [
            ["", "No"],
            ["true", "Yes"],
          ],
          (text) => Boolean(text) || "",
        ),
      ]),
    );
    this.#drawGoal();
  }

  #aboutFit({ groups }) {
    const named = groups.map((group, k) => [
      String(k),
      Object.entries(group)
        .map((pair) => pair.join(" = "))
        .join(", "),
    ]);
    const choose = (k) => {
      this.#group = Number(k);
      this.#results.compare(this.#asked());
    };
    return [
      groups.length > 1 && labelled("Group to plan for", menu(named, String(this.#group), choose)),
      h(
        "p.hint",
        "The rows are read as in your fit, with a type II response and a predator of its own in each cage.",
      ),
    ];
  }

  #drawGoal() {
    const goals = this.#source === "scenario" ? [...GOALS, ...SCENARIO_GOALS] : GOALS;
    if (!goals.some(([name]) => name === this.#budget.goal)) this.#budget.goal = "estimates";
    const fall = this.#text(
      this.#budget,
      "fall",
      "such as 30",
      "Between two treatments, which share the budget.",
      undefined,
      "Fall in attack rate that would matter (%)",
    );
    const show = (goal) => {
      fall.hidden = goal !== "difference" || this.#source === "scenario";
      return goal;
    };
    show(this.#budget.goal);
    fill(this.#goal, this.#menu(this.#budget, "goal", goals, show), fall);
    this.#results.compare(this.#asked());
  }

  #asked() {
    const asked = { task: "plan", budget: this.#budget };
    if (this.#source === "scenario") asked.scenario = this.#simulate.draft.scenario;
    else if (this.#source === "rates") asked.options = this.#rates;
    else {
      const { upload, options, groups } = this.#fitted;
      Object.assign(asked, {
        upload,
        options,
        group: groups.length > 1 ? groups[this.#group] : {},
      });
    }
    return structuredClone(asked);
  }

  async #plan() {
    const asked = this.#asked();
    this.#go.hidden = true;
    fill(this.#outcome);
    try {
      const result = await this.#work.do(asked);
      if (result) this.#show(asked, result);
      else fill(this.#outcome, cancelledNotice());
    } catch (fault) {
      const text = fault.key ? `In the scenario, ${fault.key}: ${fault.message}` : fault.message;
      fill(this.#outcome, notice("error", text)).scrollIntoView({ block: "nearest" });
    } finally {
      this.#go.hidden = false;
    }
  }

  #show(asked, result) {
    const open = async () => {
      const content = await (await fetch(fileAddress(result, RECOMMENDED))).blob();
      location.hash = "simulate";
      this.#simulate.take([new File([content], "recommended.toml")]);
    };
    const { goal, fall } = asked.budget;
    const pilot = result.files.includes("pilot/report.html") && [
      goal === "difference" &&
        notice(
          "info",
          `The treatment with the lower “capture” is the one whose attack rate has fallen by ${fall}%.`,
        ),
      result.doubts.length > 0 &&
        notice(
          "warning",
          h("strong", "About the animals that this plan rests on"),
          h(
            "ul",
            result.doubts.map((text) => h("li", text)),
          ),
        ),
      h(
        "details.card",
        h("summary", "How the simulated animals compare with yours"),
        framed(fileAddress(result, "pilot/report.html")),
      ),
    ];
    this.#results.show(asked, result, {
      report: "plan/report.html",
      chief: [
        ["Report (.html)", "plan/report.html"],
        ["The design (.toml)", RECOMMENDED],
      ],
      next: button("", "Open this design in Simulate", open),
      above: pilot,
    });
    this.#results.compare(this.#asked());
    this.#results.element.scrollIntoView({ behavior: "smooth" });
  }
}
