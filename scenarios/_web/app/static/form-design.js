// The part of the form for the design: the keys that are varied, and the listed treatments.

import { button, cross, h, input, menu } from "./dom.js";
import { fromText, isTable, keyInWords, schemaAt, toText } from "./schema.js";

const listedIn = (scenario) =>
  Array.isArray(scenario.treatments) ? scenario.treatments.filter(isTable) : [];

/** Take out a key, and all below it. */
export function removeFromDesign(scenario, dotted) {
  for (const table of [scenario.vary, ...listedIn(scenario)].filter(isTable)) {
    for (const key of Object.keys(table)) if (`${key}.`.startsWith(`${dotted}.`)) delete table[key];
  }
}

export function designCard(form) {
  const scenario = form.document;
  const listed = [...new Set(listedIn(scenario).flatMap(Object.keys))].filter(
    (key) => key !== "label",
  );
  const free = [...form.leaves.keys()].filter(
    (key) => !(key in (scenario.vary ?? {})) && !listed.includes(key),
  );
  const choose = (label, chosen) =>
    menu([["", `+ ${label}`], ...free.map((key) => [key, keyInWords(key)])], "", chosen, {
      className: "add",
      "aria-label": label,
    });
  const present = (dotted) => form.leaves.get(dotted).table[form.leaves.get(dotted).key];
  const vary = (key) => {
    (scenario.vary ??= {})[key] = present(key) === undefined ? [] : [present(key)];
    form.rebuilt(`vary.${key}`);
  };
  const list = (key) => {
    for (const treatment of scenario.treatments) treatment[key] = present(key) ?? "";
    form.rebuilt(`treatments[1].${key}`);
  };
  return h(
    "section.card",
    { "data-key": "vary" },
    h(
      "header",
      h("h2", "Design"),
      h("span.hint", "Every combination is run. Put commas between the values."),
    ),
    Object.keys(scenario.vary ?? {}).map((key) => variedRow(form, key)),
    choose("Vary a setting", vary),
    listedIn(scenario).length > 0 && [treatmentTable(form, listed), choose("Add a column", list)],
  );
}

function variedRow(form, key) {
  const { vary } = form.document;
  const typed = (text) => {
    vary[key] = fromText(text, { type: "array", items: schemaAt(key) }) ?? [];
    form.changed();
  };
  const fix = () => {
    const leaf = form.leaves.get(key);
    if (leaf && vary[key]?.[0] !== undefined) leaf.table[leaf.key] ??= vary[key][0];
    delete vary[key];
    form.rebuilt();
  };
  const id = `key-vary.${key}`;
  return h(
    ".field",
    { "data-key": `vary.${key}` },
    h("label", { htmlFor: id }, keyInWords(key)),
    h(".control.long", input(toText(vary[key]), typed, { id })),
    cross(`the variation of ${keyInWords(key)}`, fix),
  );
}

function treatmentTable(form, keys) {
  const { treatments } = form.document;
  const cell = (treatment, k, key) => {
    const typed = (text) => {
      if (text) treatment[key] = key === "label" ? text : fromText(text, schemaAt(key));
      else delete treatment[key];
      form.changed();
    };
    const control = input(toText(treatment[key]), typed, {
      "aria-label": `Treatment ${k + 1}, ${keyInWords(key)}`,
    });
    return h("td.cell", { "data-key": `treatments[${k + 1}].${key}` }, control);
  };
  const remove = (k) => {
    treatments.splice(k, 1);
    form.rebuilt();
  };
  const add = () => {
    const { label, ...copy } = structuredClone(treatments.at(-1));
    form.rebuilt(`treatments[${treatments.push(copy)}].label`);
  };
  const columns = ["label", ...keys];
  const rows = treatments.map((treatment, k) =>
    h(
      "tr",
      h("th", String(k + 1)),
      columns.map((key) => cell(treatment, k, key)),
      h(
        "td",
        cross(`treatment ${k + 1}`, () => remove(k)),
      ),
    ),
  );
  return h(
    ".listed",
    { "data-key": "treatments" },
    h("h3", "Treatments, one by one"),
    h(
      ".scrolls",
      h(
        "table",
        h(
          "tr",
          h("th"),
          columns.map((key) => h("th", keyInWords(key))),
        ),
        rows,
      ),
    ),
    button(".add", "+ Add a treatment", add),
  );
}
