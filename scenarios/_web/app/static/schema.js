// Reading the JSON Schema of scenarios, and turning typed text into its values.

import { capitalised, listOf } from "./dom.js";
import { known } from "./server.js";

export const isTable = (value) => value?.constructor === Object;

/** With its reference followed. `short` is the one value that may stand for a whole table. */
export function resolved(schema = {}) {
  const name = schema.allOf?.[0]?.$ref?.split("/").pop();
  if (!name) return schema;
  const { allOf, ...own } = schema;
  const found = known.schema.definitions[name];
  return found.anyOf ? { ...found.anyOf[1], short: found.anyOf[0], ...own } : { ...found, ...own };
}

export function inner(schema, key) {
  const own = schema.properties && Object.hasOwn(schema.properties, key);
  return resolved((own ? schema.properties[key] : schema.additionalProperties) || {});
}

export const schemaAt = (dotted) => dotted.split(".").reduce(inner, known.schema);

export const isNeeded = (schema) => /Needed\.$/.test(schema.description ?? "");

/** The keys that cannot stand beside this one. */
export const rivals = (schema, key) =>
  (schema.allOf ?? [])
    .map((rule) => rule.not?.required ?? [])
    .filter((pair) => pair.includes(key))
    .flat()
    .filter((other) => other !== key);

/** Without what only a file needs to be told. */
export const meaning = (schema) =>
  (schema.description ?? "")
    .replace(/ ?The [\w -]+ is text with its unit, as "[^"]*"\.| ?Needed\.$/g, "")
    .replace(/^\[[\w.]+\] /, "Each ")
    .replace(/\["[^\]]*"\]/g, (list) => list.replace(/[[\]"]/g, ""))
    .replace("{ mean, sd }", "the mean and SD");

const NAMES = { sd: "SD", cv: "CV", q10: "Q10" };

export function titleOf(key) {
  return capitalised(
    key
      .split("_")
      .map((word) => (Object.hasOwn(NAMES, word) ? NAMES[word] : word))
      .join(" "),
  );
}

export const LINKS = { feeding: "eats", interference: "contests with", avoidance: "avoids" };

/** "feeding.fish.fly.handling" is "fish eats fly: handling". */
export function keyInWords(dotted) {
  const listed = dotted.match(/^treatments\[(\d+)\]\.(.+)/);
  if (listed) return `treatment ${listed[1]}, ${keyInWords(listed[2])}`;
  const [section, ...rest] = dotted.replace(/^vary\.|\[\d+\]/g, "").split(".");
  const words = (parts) => parts.join(" ").replaceAll("_", " ");
  if (Object.hasOwn(LINKS, section) && rest.length > 1) {
    return [`${rest[0]} ${LINKS[section]} ${rest[1]}`, words(rest.slice(2))]
      .filter(Boolean)
      .join(": ");
  }
  if (schemaAt(section).additionalProperties && rest.length > 1)
    return `${rest[0]}: ${words(rest.slice(1))}`;
  if (section === "groups" && rest.length) return rest[0];
  return words([section, ...rest]);
}

const isPlain = (value) => typeof value !== "object";

export function toText(value) {
  if (value === undefined) return "";
  if (isPlain(value)) return String(value);
  return Array.isArray(value) && value.every(isPlain) ? value.join(", ") : JSON.stringify(value);
}

/** What will not do is passed on as text, for cagesim to say why. Nothing typed is undefined. */
export function fromText(text, schema) {
  if (text === "") return undefined;
  if (/^[[{]/.test(text) && (schema.type !== "string" || schema.pattern)) {
    try {
      return JSON.parse(text);
    } catch {
      return text;
    }
  }
  const { type, items } = schema.short ?? schema;
  if (type === "array") {
    const item = resolved(items);
    const numbers = ["number", "integer"].includes((item.short ?? item).type);
    return listOf(text, numbers ? /[,;\s]/ : /[,;\t×]/).map((part) => fromText(part, item));
  }
  if (type === "boolean")
    return { true: true, yes: true, false: false, no: false }[text.toLowerCase()] ?? text;
  // With a leading zero it is the rest of "1,000", and no number.
  const number =
    /^[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text) &&
    Math.abs(Number(text)) < 2 ** 53;
  return number && ["number", "integer"].includes(type) ? Number(text) : text;
}
