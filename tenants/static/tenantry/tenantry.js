// Conveniences only: every page works without this script.
"use strict";

async function copy(text) {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  // The clipboard API is missing on plain HTTP.
  const area = document.body.appendChild(document.createElement("textarea"));
  area.value = text;
  area.select();
  document.execCommand("copy");
  area.remove();
}

document.addEventListener("click", async ({ target }) => {
  const menu = target.closest("[data-menu]");
  menu?.setAttribute("aria-expanded", menu.getAttribute("aria-expanded") !== "true");

  const button = target.closest("[data-copy]");
  if (button) {
    await copy(button.dataset.copy);
    button.dataset.label ??= button.textContent;
    button.textContent = button.dataset.done;
    setTimeout(() => (button.textContent = button.dataset.label), 2000);
  }
});

document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-filters] :is(select, [type=checkbox])")) target.form.requestSubmit();
});

// Django leaves the fields of an editable list, a tabular inline and an autocomplete unnamed.
function nameFields() {
  for (const field of document.querySelectorAll(".records td :is(input, select, textarea)")) {
    if (field.type === "hidden" || field.labels.length || field.ariaLabel) continue;
    const cell = field.closest("td");
    field.ariaLabel = cell.closest("table").rows[0].cells[cell.cellIndex]?.textContent.trim();
  }
  for (const box of document.querySelectorAll(".select2-container")) {
    const select = box.previousElementSibling;
    const name = select?.labels?.[0]?.textContent ?? select?.ariaLabel;
    for (const part of box.querySelectorAll("[role=combobox], [role=textbox], input")) {
      part.removeAttribute("aria-labelledby");
      part.ariaLabel = name;
    }
  }
}
addEventListener("load", () => setTimeout(nameFields, 50));
document.addEventListener("formset:added", () => setTimeout(nameFields));

// Reloading the page that shows a secret must not send its form again.
if (document.querySelector("[data-once]")) history.replaceState(null, "", location.href);

for (const switcher of document.querySelectorAll("[data-switcher]")) {
  const input = switcher.querySelector("input");
  const results = switcher.querySelector("[data-results]");
  let timer;
  let latest = 0;

  async function load() {
    const turn = ++latest;
    const url = `${input.form.action}?part&q=${encodeURIComponent(input.value)}`;
    const response = await fetch(url, { redirect: "error" }).catch(() => null);
    const html = response?.ok ? await response.text() : null;
    if (turn !== latest) return;
    if (html === null) results.textContent = results.dataset.failed;
    else results.innerHTML = html;
  }

  switcher.addEventListener("toggle", () => {
    if (!switcher.open) return;
    input.focus();
    load();
  });
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(load, 150);
  });
  switcher.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") {
      switcher.open = false;
      switcher.querySelector("summary").focus();
    } else if (step) {
      event.preventDefault();
      const stops = [input, ...results.querySelectorAll("a[href]")];
      stops[stops.indexOf(document.activeElement) + step]?.focus();
    }
  });
  document.addEventListener("click", ({ target }) => {
    if (!switcher.contains(target)) switcher.open = false;
  });
}
