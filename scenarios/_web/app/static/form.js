// A scenario as a form made from the schema. It edits the document in place.

import { button, capitalised, cross, fill, h, input, menu } from "./dom.js";
import { designCard, removeFromDesign } from "./form-design.js";
import {
  LINKS,
  fromText,
  inner,
  isNeeded,
  isTable,
  keyInWords,
  meaning,
  resolved,
  rivals,
  titleOf,
  toText,
} from "./schema.js";
import { known } from "./server.js";

const WHOLE_EXPERIMENT = ["title", "replicates", "seed"];
const NAMED = {
  groups: "Group",
  obstacles: "Obstacles",
  patches: "Patches",
  calendar: "Dated event",
};
const ADDING = {
  groups: "A group of animals",
  feeding: "Feeding: one group eats another",
  interference: "Interference between searchers",
  avoidance: "Avoidance: one group hides or flees",
  obstacles: "Obstacles",
  patches: "Patches of habitat",
  calendar: "A dated event",
};
// Shown even while they are empty.
const USUAL = {
  "": ["title", "duration", "replicates", "seed"],
  groups: ["count", "speed", "detection_radius"],
  feeding: ["handling", "capture"],
  avoidance: ["hide_time"],
};
const APART = ["format", "vary", "treatments", "arena", ...Object.keys(ADDING)];

export class Form {
  element = h(".form");
  /** Each plain field, by its dotted key: what the design could vary. */
  leaves = new Map();
  #opened = new Set(); // the keys of fields that were added or emptied
  #arena; // it joins a scenario whose treatments each have their own only once it is filled in

  constructor(document, changed) {
    this.document = document;
    this.changed = () => {
      if (Object.keys(this.#arena).length) document.arena = this.#arena;
      changed();
    };
    this.#arena = isTable(document.arena) ? document.arena : {};
    this.#draw();
  }

  /** After a change to its shape. The cursor goes to the field of this key. */
  rebuilt(key) {
    this.#draw();
    if (key) this.#placeOf(key)?.querySelector("input, select")?.focus();
    this.changed();
  }

  /** Put a fault beside its field, or as near as the form has one. Gives that place. */
  showFault(fault) {
    for (const old of this.element.querySelectorAll(".fault")) old.remove();
    for (const old of this.element.querySelectorAll("[aria-invalid]"))
      old.removeAttribute("aria-invalid");
    const place = fault?.key && this.#placeOf(fault.key);
    if (!place) return null;
    const own = place.matches(".field, .cell") || place.dataset.key === fault.key;
    const empty = fault.text.startsWith("is missing") && !this.#isListed(fault.key);
    const cause = empty ? "needs a value." : fault.text;
    const text = own ? capitalised(cause) : `${keyInWords(fault.key)}: ${cause}`;
    const message = h("p.fault", { role: "alert" }, text);
    if (place.matches(".field, .cell")) {
      place.querySelector("input, select")?.setAttribute("aria-invalid", "true");
      place.append(message);
    } else place.firstChild.after(message);
    return place;
  }

  #isVaried(dotted) {
    return isTable(this.document.vary) && dotted in this.document.vary;
  }

  #isListed(dotted) {
    const { treatments } = this.document;
    return Array.isArray(treatments) && treatments.some((each) => isTable(each) && dotted in each);
  }

  #placeOf(key) {
    const within = (each) =>
      key === each || key.startsWith(`${each}.`) || key.startsWith(`${each}[`);
    const places = [...this.element.querySelectorAll("[data-key]")].filter((place) =>
      within(place.dataset.key),
    );
    return places.sort((a, b) => b.dataset.key.length - a.dataset.key.length)[0];
  }

  #draw() {
    const scenario = this.document;
    this.leaves.clear();
    const misshapen = APART.filter((key) => key in scenario && !this.#hasShape(key));
    const apart = APART.filter((key) => !misshapen.includes(key));
    const top = this.#card(
      "",
      "The experiment",
      this.#fields(scenario, known.schema, "", USUAL[""], apart),
    );
    const cards = [];
    if (apart.includes("arena")) {
      cards.push(
        this.#card(
          "arena",
          "Arena",
          this.#fields(this.#arena, inner(known.schema, "arena"), "arena"),
        ),
      );
    }
    for (const section of Object.keys(ADDING).filter((key) => apart.includes(key))) {
      for (const [name, table] of Object.entries(scenario[section] ?? {})) {
        if (section in NAMED)
          cards.push(this.#part(section, [name], `${NAMED[section]}: ${name}`, table));
        else
          cards.push(
            Object.keys(table).map((other) =>
              this.#part(
                section,
                [name, other],
                `${name} ${LINKS[section]} ${other}`,
                table[other],
              ),
            ),
          );
      }
    }
    const design = apart.includes("vary") && apart.includes("treatments") && designCard(this);
    fill(this.element, top, design, cards, this.#adder());
  }

  /** A section of a file that is not laid out as it should be is shown as text, to be mended. */
  #hasShape(key) {
    const tables = (value, depth) =>
      isTable(value) &&
      (depth === 1 || Object.values(value).every((each) => tables(each, depth - 1)));
    const value = this.document[key];
    if (key === "format") return value === 1;
    if (key === "treatments") return Array.isArray(value) && value.every(isTable);
    return tables(value, key in LINKS ? 3 : key in NAMED ? 2 : 1);
  }

  #card(key, title, content, remove) {
    return h(
      "section.card",
      { "data-key": key || undefined },
      h("header", h("h2", title), remove && cross(title, remove)),
      content,
    );
  }

  #part(section, names, title, table) {
    const key = [section, ...names].join(".");
    const schema = names.reduce(inner, inner(known.schema, section));
    const still = section === "groups" && !this.document.feeding?.[names[0]];
    const usual = (USUAL[section] ?? []).filter((each) => !(still && each === "detection_radius"));
    return this.#card(key, title, this.#fields(table, schema, key, usual), () => {
      this.#remove(section, ...names);
      this.rebuilt();
    });
  }

  #remove(section, name, other) {
    const scenario = this.document;
    if (other === undefined) delete scenario[section]?.[name];
    else delete scenario[section]?.[name]?.[other];
    if (section in LINKS && !Object.keys(scenario[section]?.[name] ?? {}).length)
      delete scenario[section]?.[name];
    if (!Object.keys(scenario[section] ?? {}).length) delete scenario[section];
    removeFromDesign(scenario, [section, name, other].filter(Boolean).join("."));
    for (const link of section === "groups" ? Object.keys(LINKS) : []) {
      this.#remove(link, name);
      for (const one of Object.keys(scenario[link] ?? {})) this.#remove(link, one, name);
    }
  }

  #fields(table, schema, prefix, usual = [], apart = []) {
    const dotted = (key) => (prefix ? `${prefix}.${key}` : key);
    const all = [
      ...new Set([
        ...(prefix ? [] : usual),
        ...Object.keys(schema.properties),
        ...Object.keys(table),
      ]),
    ].filter((key) => !apart.includes(key));
    const isShown = (key) =>
      key in table ||
      this.#opened.has(dotted(key)) ||
      isNeeded(inner(schema, key)) ||
      this.#isVaried(dotted(key)) ||
      (usual.includes(key) && !rivals(schema, key).some((rival) => rival in table));
    const add = (key) => {
      for (const rival of rivals(schema, key)) {
        delete table[rival];
        this.#opened.delete(dotted(rival));
      }
      const own = inner(schema, key);
      if (own.properties && !own.short) table[key] = {};
      this.#opened.add(dotted(key));
      this.rebuilt(dotted(key));
    };
    const rest = all
      .filter((key) => !isShown(key))
      .map((key) => {
        const about = meaning(inner(schema, key)).split(/(?<=\.) /)[0];
        return [key, `${titleOf(key)} – ${about.length > 70 ? `${about.slice(0, 69)}…` : about}`];
      });
    return [
      all
        .filter(isShown)
        .map((key) =>
          this.#field(table, key, inner(schema, key), dotted(key), usual.includes(key)),
        ),
      rest.length > 0 &&
        menu([["", "+ Add a setting"], ...rest], "", add, {
          className: "add",
          "aria-label": `Add a setting to ${prefix ? keyInWords(prefix) : "the experiment"}`,
        }),
    ];
  }

  #field(table, key, schema, dotted, usual) {
    const remove =
      !usual &&
      !isNeeded(schema) &&
      cross(keyInWords(dotted), () => {
        delete table[key];
        this.#opened.delete(dotted);
        removeFromDesign(this.document, dotted);
        this.rebuilt();
      });
    const about = h(".about", { title: meaning(schema) }, meaning(schema));
    const row = (...content) =>
      h(
        ".field",
        { "data-key": dotted },
        h("label", { htmlFor: `key-${dotted}` }, titleOf(key)),
        content,
      );
    if (this.#isVaried(dotted)) {
      this.leaves.set(dotted, { table, key });
      return row(h("span.varied", "varied in the design"), about);
    }
    if (isTable(table[key]) && schema.properties) {
      const first = schema.short ? Object.keys(schema.properties).slice(0, 1) : [];
      return h(
        ".nested",
        { "data-key": dotted },
        h(".field", h("span.name", titleOf(key)), about, remove),
        h(".inside", this.#fields(table[key], schema, dotted, first)),
      );
    }
    if (!WHOLE_EXPERIMENT.includes(dotted)) this.leaves.set(dotted, { table, key });
    const more =
      schema.short &&
      button(
        ".more",
        "⋯",
        () => {
          table[key] = key in table ? { [Object.keys(schema.properties)[0]]: table[key] } : {};
          this.rebuilt(dotted);
        },
        {
          title: "More, such as variation between animals",
          "aria-label": `More about ${keyInWords(dotted)}`,
        },
      );
    const control = this.#control(table, key, schema, dotted);
    return dotted === "title"
      ? row(h(".control.long", control))
      : row(h(".control", control, more), about, remove);
  }

  #control(table, key, schema, dotted) {
    const set = (text) => {
      const value = fromText(text, schema);
      if (value === undefined) delete table[key];
      else table[key] = value;
      this.#opened.add(dotted);
      this.changed();
    };
    const [id, text] = [`key-${dotted}`, toText(table[key])];
    const choices =
      schema.enum?.map((each) => [each]) ??
      (schema.type === "boolean" && [
        ["true", "yes"],
        ["false", "no"],
      ]);
    if (choices) {
      const usual = choices.find(([value]) => value === String(schema.default));
      const odd = text && !choices.some(([value]) => value === text) ? [[text]] : [];
      return menu(
        [["", usual ? `${usual.at(-1)} (default)` : "default"], ...choices, ...odd],
        text,
        set,
        { id },
      );
    }
    const plain = schema.short ?? schema;
    const example =
      plain.examples?.[0] ?? resolved(plain.items).examples?.map((each) => `${each}, ${each}`)[0];
    const placeholder = this.#isListed(dotted)
      ? "by treatment"
      : (schema.default ?? (example ? `such as ${example}` : ""));
    return input(text, set, { id, placeholder });
  }

  #adder() {
    const groups = Object.keys(isTable(this.document.groups) ? this.document.groups : {}).map(
      (name) => [name],
    );
    const details = h("span.row");
    const ask = (section) => {
      if (!section) return fill(details);
      const names =
        section in NAMED
          ? [input("", () => {}, { placeholder: "its name", "aria-label": "Name" })]
          : ["First group", "Second group"].map((label, k) =>
              menu(groups, groups.at(-k)?.[0], () => {}, { "aria-label": label }),
            );
      const add = () => {
        const path = [section, ...names.map((each) => each.value.trim())];
        if (!path.every((name) => /^\p{L}[^.]*$/u.test(name))) return names[0].focus();
        path.reduce(
          (table, name) => (Object.hasOwn(table, name) ? table[name] : (table[name] = {})),
          this.document,
        );
        this.rebuilt(path.join("."));
      };
      fill(
        details,
        names[0],
        names[1] && [LINKS[section], names[1]],
        button(".primary", "Add", add),
      );
      names[0].onkeydown = (event) => event.key === "Enter" && add();
      names[0].focus();
    };
    return h(
      ".row.adder",
      menu([["", "+ Add to the cage"], ...Object.entries(ADDING)], "", ask, {
        "aria-label": "Add to the cage",
      }),
      details,
    );
  }
}
