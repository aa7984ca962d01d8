// For every page: the chosen theme, the reader's own clock, and a question before a drastic step.
"use strict";

document.documentElement.dataset.theme = localStorage.getItem("theme") ?? "";

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-theme-switch]")) {
    const root = document.documentElement;
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    root.dataset.theme = (root.dataset.theme || system) === "dark" ? "light" : "dark";
    localStorage.setItem("theme", root.dataset.theme);
  }
  if (target.closest("[data-print]")) print();
  if (target.matches("input[readonly]")) target.select();
  for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu.contains(target);
});

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

document.addEventListener("DOMContentLoaded", () => {
  for (const input of document.querySelectorAll("input[list=zones]")) {
    input.value ||= Intl.DateTimeFormat().resolvedOptions().timeZone;
  }
  for (const time of document.querySelectorAll("time[data-own-zone]")) {
    const style = { dateStyle: "medium", timeStyle: "long" };
    time.textContent = new Date(time.dateTime).toLocaleString("en-GB", style);
  }
  for (const error of document.querySelectorAll("details .error")) {
    error.closest("details").open = true;
    error.focus();
  }
});
