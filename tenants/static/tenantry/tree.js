// Loads a branch in place. Without this script, or if it fails, its link opens it as a page.
"use strict";

async function linesBehind(link) {
  const response = await fetch(`${link.href}&part`, { redirect: "error" }).catch(() => null);
  if (response?.ok) return response.text();
  location.assign(link.href);
  return "";
}

async function toggle(link) {
  const line = link.closest("li");
  let branch = line.querySelector("ul");
  const opening = !branch || branch.hidden;
  link.setAttribute("aria-expanded", opening);
  if (branch) {
    branch.hidden = !opening;
  } else {
    branch = line.appendChild(document.createElement("ul"));
    branch.innerHTML = await linesBehind(link);
  }
}

async function extend(link) {
  const line = link.closest("li");
  const last = line.previousElementSibling;
  line.hidden = true;
  line.outerHTML = await linesBehind(link);
  last.nextElementSibling?.querySelector("a").focus();
}

for (const tree of document.querySelectorAll("[data-tree]")) {
  tree.addEventListener("click", (event) => {
    const link = event.target.closest("[data-branch], [data-more]");
    if (!link) return;
    event.preventDefault();
    ("branch" in link.dataset ? toggle : extend)(link);
  });
  tree.addEventListener("keydown", (event) => {
    if (event.key !== " " || !event.target.matches("[data-branch]")) return;
    event.preventDefault();
    toggle(event.target);
  });
}
