// Questions to the workers. A reply is `{answer}`, `{error}` or `{cancelled}`.

import { state } from "./state.js";
import { say } from "./words.js";

export const limits = { bytes: Infinity };
const PATIENCE = 4000; // milliseconds that an outdated question may keep a newer one waiting

const failure = (cause, remedy) => ({ error: { cause, remedy } });
export const tooLarge = () =>
  failure(say("web.failure.too-large"), say("web.failure.smaller", { megabytes: (0.75 * limits.bytes) / 1e6 }));

/** The last line of a reply whose other lines tell of progress. */
async function followed(response, progress) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  let last = null;
  for (let piece; !(piece = await reader.read()).done; ) {
    const lines = piece.value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop();
    for (last of lines.map((line) => JSON.parse(line))) if (last.progress) progress(last.progress);
  }
  if (last.progress) throw Error("The reply was cut short.");
  return last;
}

export async function ask(lane, question, { signal, progress } = {}) {
  const body = new TextEncoder().encode(JSON.stringify({ language: state.language, ...question }));
  if (body.length > limits.bytes) return tooLarge();
  try {
    const response = await fetch(`/internal/ask/${lane}`, { method: "POST", body, signal });
    if (response.status === 429) return failure(say("web.failure.busy"), say("web.failure.wait"));
    const reply = progress ? await followed(response, progress) : await response.json();
    return reply.died ? failure(say("web.failure.died"), say("web.failure.replaced")) : reply;
  } catch {
    return signal?.aborted ? { cancelled: true } : failure(say("web.failure.unreachable"), say("web.failure.restart"));
  }
}

/**
 * One question at a time, and of those that wait only the newest. So replies come in the order of their
 * questions, and a dragged slider piles nothing up. `show` is told whether a reply is to the newest.
 */
export class Lane {
  #name;
  #show;
  #flying = null;
  #waiting = null;
  // A worker that was ended takes a while to start again, so on a slow computer patience must grow.
  #patience = PATIENCE;

  constructor(name, show) {
    this.#name = name;
    this.#show = show;
  }

  ask(question) {
    this.#waiting = question;
    if (this.#flying) this.#hurry();
    else this.#drain();
  }

  /** No reply to what was asked so far is shown. */
  forget() {
    this.#waiting = null;
    if (!this.#flying) return;
    this.#flying.forgotten = true;
    this.#hurry();
  }

  #hurry() {
    const flying = this.#flying;
    flying.timer ??= setTimeout(() => flying.control.abort(), flying.question.patient ? 0 : flying.patience);
  }

  async #drain() {
    while (this.#waiting) {
      const flying = { question: this.#waiting, control: new AbortController(), patience: this.#patience };
      [this.#flying, this.#waiting] = [flying, null];
      const reply = await ask(this.#name, flying.question, { signal: flying.control.signal });
      clearTimeout(flying.timer);
      this.#patience = reply.cancelled ? 2 * this.#patience : PATIENCE;
      try {
        if (!reply.cancelled && !flying.forgotten) this.#show(reply, !this.#waiting, flying.question);
      } catch (error) {
        reportError(error);
      }
    }
    this.#flying = null;
  }
}
