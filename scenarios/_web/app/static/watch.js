// The live cage: the first replicate of one treatment, as the form now describes it.

import { button, fill, h, labelled, menu, notice, option } from "./dom.js";
import { keyInWords } from "./schema.js";
import { post } from "./server.js";

const FRAME_MS = 50;
const WAITING = "Setting up the cage. The first time after installing, this takes up to a minute.";

const inWords = (label) =>
  label.replace(
    /(^|, )(\w+\.[^=,]+|[a-z_]+)=/g,
    (_, before, key) => `${before}${keyInWords(key)} = `,
  );

export class Watch {
  #scenario = null;
  #cage = null; // as the server opened it
  #turn = 0; // goes up whenever what is under way is no longer wanted
  #playing = false;
  #picture = h("img.cage", {
    alt: "The cage, with its animals and their counts through time",
    hidden: true,
  });
  #note = h(".stage-note", WAITING);
  #numbers = h(".numbers");
  #play = button(".primary.play", "Play", () => (this.#playing ? this.pause() : this.#resume()), {
    disabled: true,
  });
  #step = button(".plain", "Step", () => this.#resume(1), { disabled: true });
  #again = button(".plain", "Restart", () => this.#open(), { disabled: true });
  #pace = h("input", {
    type: "range",
    min: 0,
    disabled: true,
    "aria-label": "Time per step",
    oninput: () => this.#sayPace(),
  });
  #paceLabel = h("span.hint.pace");
  #treatment = menu([], "", () => this.#open());
  #treatmentPart = labelled("Treatment", this.#treatment);
  element = h(
    ".card.watch",
    this.#treatmentPart,
    h(".stage", this.#picture, this.#note),
    this.#numbers,
    h(".row", this.#play, this.#step, this.#again, this.#pace, this.#paceLabel),
  );

  constructor() {
    this.#treatmentPart.hidden = true;
  }

  /** Begin again with a valid scenario, at the same treatment if it still has it. */
  show(scenario, { treatments, fullest }) {
    const chosen = treatments.includes(this.#treatment.value) ? this.#treatment.value : fullest;
    fill(
      this.#treatment,
      treatments.map((label, k) => option([label, `${k + 1}. ${inWords(label)}`])),
    ).value = chosen;
    this.#treatmentPart.hidden = treatments.length < 2;
    this.#scenario = scenario;
    this.#open();
  }

  /** While the form has a fault, the picture is of an earlier scenario. */
  suspend() {
    this.#turn++;
    this.pause();
    this.#enable(false);
    this.#again.disabled = this.#treatment.disabled = true;
    if (!this.#cage) fill(this.#note, "The cage appears once the form has no fault.");
    this.element.classList.add("outdated");
  }

  pause() {
    this.#playing = false;
    this.#play.textContent = "Play";
  }

  #enable(on) {
    for (const control of [this.#play, this.#step, this.#pace]) control.disabled = !on;
  }

  #sayPace() {
    this.#paceLabel.textContent = `${this.#cage.steps[this.#pace.value].label} a step`;
  }

  async #open() {
    const [playing, before] = [this.#playing, this.#cage];
    this.suspend();
    const turn = this.#turn;
    if (!before) fill(this.#note, WAITING);
    try {
      const cage = await post("/watch", {
        document: this.#scenario,
        treatment: this.#treatment.value,
      });
      if (turn !== this.#turn) return;
      const alike =
        JSON.stringify([before?.steps, before?.usual]) === JSON.stringify([cage.steps, cage.usual]);
      if (!alike) Object.assign(this.#pace, { max: cage.steps.length - 1, value: cage.usual });
      this.#cage = cage;
      this.#sayPace();
      this.#enable(true);
      this.element.classList.remove("outdated");
      this.#draw(cage);
      if (playing) this.#resume();
    } catch (fault) {
      if (turn === this.#turn) this.#fail(fault);
    }
    if (turn === this.#turn) this.#again.disabled = this.#treatment.disabled = false;
  }

  async #resume(steps = Infinity) {
    const turn = ++this.#turn;
    this.#playing = steps > 1;
    this.#play.textContent = this.#playing ? "Pause" : "Play";
    try {
      do {
        const due = new Promise((done) => setTimeout(done, FRAME_MS));
        const frame = await post(`/watch/${this.#cage.watch}`, {
          hours: this.#cage.steps[this.#pace.value].hours,
        });
        if (turn !== this.#turn) return;
        this.#draw(frame);
        await due;
      } while (this.#playing && turn === this.#turn);
    } catch (fault) {
      if (turn === this.#turn) this.#fail(fault);
    }
  }

  #draw({ picture, numbers, over }) {
    Object.assign(this.#picture, { src: picture, hidden: false });
    fill(this.#note);
    fill(
      this.#numbers,
      numbers.map(([what, number]) => h("span", h("b", number), ` ${what} `)),
    );
    if (over) {
      this.pause();
      this.#enable(false);
    }
  }

  #fail(fault) {
    this.pause();
    this.#enable(false);
    this.#picture.hidden = true;
    this.element.classList.remove("outdated");
    fill(this.#numbers);
    fill(this.#note, notice("error", fault.message));
  }
}
