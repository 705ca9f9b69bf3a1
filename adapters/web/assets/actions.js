// Turns a form into an ordinary event: sent to the API, or previewed as a what-if.
import { ask, rememberFocus, show, textBlock } from "./live.js";

const TOAST_MS = 15_000;

const dialog = document.querySelector("dialog");
const toast = document.getElementById("toast");
let toastTimer;
let previewing;

export async function openForm(address) {
  try {
    const html = await (await ask(address)).text();
    dialog.addEventListener("close", rememberFocus(), { once: true });
    dialog.innerHTML = html;
    dialog.showModal();
  } catch (error) {
    say(error.message);
  }
}

function say(message, undoAddress) {
  const line = textBlock("", message);
  if (undoAddress) {
    const undo = Object.assign(document.createElement("button"), { textContent: "Undo" });
    undo.dataset.form = undoAddress;
    line.append(undo);
  }
  toast.replaceChildren(line);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => toast.replaceChildren(), TOAST_MS);
}

const boxesOf = (form) => [...form.querySelectorAll("[type=checkbox]")];

function valueOf(field) {
  if (field.type === "number") return field.valueAsNumber;
  if ("json" in field.dataset) return JSON.parse(field.value);
  const value = field.list ? componentId(field) : field.value;
  return "list" in field.dataset ? [value] : value;
}

/** A component may be typed by its name, if no other has that name. */
function componentId({ value, list }) {
  const options = [...list.options];
  if (options.some((option) => option.value === value)) return value;
  const named = options.filter((option) => option.text.toLowerCase() === value.trim().toLowerCase());
  return named.length === 1 ? named[0].value : value;
}

function eventOf(form) {
  const event = { type: form.dataset.type };
  for (const field of form.querySelectorAll("[name]:not([type=checkbox])")) {
    const unchanged = "unlessUnchanged" in field.dataset && field.value === field.defaultValue;
    if (field.value !== "" && !unchanged) event[field.name] = valueOf(field);
  }
  const boxes = boxesOf(form);
  const ticked = boxes.filter((box) => box.checked).map((box) => box.value);
  if (boxes.length && !ticked.length) throw new Error("Tick at least one job.");
  if (ticked.length < boxes.length) event.components = ticked;
  return event;
}

function post(address, body, signal) {
  const headers = { "Content-Type": "application/json" };
  return ask(address, { method: "POST", headers, body: JSON.stringify(body), signal });
}

async function send(form) {
  const event = eventOf(form);
  form.setAttribute("aria-busy", "true");
  const receipt = await (await post(form.dataset.send, event)).json();
  dialog.close();
  const repeated = receipt.status === "duplicate";
  say(repeated ? "This was recorded the first time that it was sent." : form.dataset.confirmation, form.dataset.undo);
  show();
}

async function preview(form, outcome, signal) {
  const events = [eventOf(form)];
  outcome.replaceChildren(textBlock("busy quiet", "Planning with and without it"));
  outcome.innerHTML = await (await post(form.dataset.preview, { events }, signal)).text();
}

/** A preview holds only for what was in the form when it was asked for. */
function dropPreview() {
  previewing?.abort();
  dialog.querySelector(".outcome")?.replaceChildren();
}

dialog.addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  const outcome = form.querySelector(".outcome");
  if (form.hasAttribute("aria-busy")) return;
  dropPreview();
  const { signal } = (previewing = new AbortController());
  try {
    await (event.submitter?.value === "preview" ? preview(form, outcome, signal) : send(form));
  } catch (error) {
    if (!signal.aborted) outcome.replaceChildren(textBlock("banner bad lines", error.message));
  }
  form.removeAttribute("aria-busy");
  outcome.scrollIntoView({ block: "nearest" });
});

dialog.addEventListener("input", dropPreview);
dialog.addEventListener("close", () => previewing?.abort());
dialog.addEventListener("click", ({ target }) => {
  if (target.closest("[data-close]")) dialog.close();
  if (target.closest("[data-tick-all]")) {
    const boxes = boxesOf(target.form);
    const tick = !boxes.every((box) => box.checked);
    for (const box of boxes) box.checked = tick;
    dropPreview();
  }
});
