// Elements. Every text goes in as a text node, so nothing of the user's is ever read as markup.

/** h("button.primary", {onclick}, "Fit"). Children may be nested lists, and false or null. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag || "div");
  element.classList.add(...classes);
  const properties = rest[0]?.constructor === Object ? rest.shift() : {};
  fill(element, rest); // first, since a menu takes only a value that it has
  for (const [name, value] of Object.entries(properties)) {
    if (value === undefined) continue;
    if (name.includes("-") || ["role", "list", "sandbox"].includes(name)) {
      element.setAttribute(name, value);
    } else element[name] = value;
  }
  return element;
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child));
  return element;
}

export const button = (kind, label, onclick, more = {}) =>
  h(`button${kind}`, { type: "button", onclick, ...more }, label);

export const cross = (what, onclick) =>
  button(".cross", "×", onclick, { "aria-label": `Remove ${what}`, title: "Remove" });

export const option = ([value, label, more = {}]) =>
  h("option", { value, ...more }, label ?? value);

/** `choices` are [value, label] pairs. */
export const menu = (choices, value, chosen, more = {}) =>
  h(
    "select",
    { value, onchange: (event) => chosen(event.target.value), ...more },
    choices.map(option),
  );

export const input = (value, typed, more = {}) =>
  h("input", {
    type: "text",
    value: value ?? "",
    spellcheck: false,
    autocomplete: "off",
    oninput: (event) => typed(event.target.value.trim()),
    ...more,
  });

let made = 0;

/** A label, a control and a hint, one above another. */
export function labelled(label, control, hint) {
  control.id ||= `control-${++made}`;
  return h(
    ".labelled",
    h("label", { htmlFor: control.id }, label),
    control,
    hint && h(".hint", hint),
  );
}

export const notice = (kind, ...content) =>
  h(`.notice.${kind}`, { role: kind === "warning" ? "status" : "alert" }, content);

export const listOf = (text, between = /[,;\t]/) =>
  text
    .split(between)
    .map((part) => part.trim())
    .filter(Boolean);

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

/** A button that opens the system's choice of files. */
export function chooser(kind, label, accept, take) {
  const picker = h("input", { type: "file", accept, hidden: true });
  picker.onchange = () => {
    const files = [...picker.files];
    picker.value = ""; // so that the same file, saved again, can be chosen again
    if (files.length) take(files);
  };
  return [button(kind, label, () => picker.click()), picker];
}

export function saveText(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
