"use strict";
// The server renders everything. This asks for the page again and swaps the parts that changed.
const byId = (id) => document.getElementById(id);
const shown = new Map([...document.querySelectorAll("[data-live]")].map((part) => [part.id, part.outerHTML]));
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
let lastHeard = new Date();

async function get(address, patience) {
  const reply = await fetch(address, { cache: "no-store", signal: AbortSignal.timeout(patience) });
  if (reply.status === 401) location.reload();
  if (!reply.ok) throw new Error(`HTTP ${reply.status}`);
  return reply.text();
}

// Behind a proxy, only the browser knows the scheme and the path that reach the service.
function showAddress() {
  const address = new URL("v1/events", location.origin + location.pathname).href;
  const word = /^[\w:/.%~-]+$/.test(address) ? address : `'${address.replaceAll("'", "%27")}'`;
  if (byId("address")) byId("address").textContent = word;
}

function swap(fresh) {
  if (shown.get(fresh.id) === fresh.outerHTML) return;
  shown.set(fresh.id, fresh.outerHTML);
  const old = byId(fresh.id);
  const focused = old.contains(document.activeElement) ? document.activeElement : null;
  old.replaceWith(fresh);
  showAddress();
  // A keyboard user keeps their place.
  const twin = (other) => other.getAttribute("href") === focused.getAttribute("href");
  if (focused) [...fresh.querySelectorAll("a, [tabindex]")].find(twin)?.focus({ preventScroll: true });
}

async function refresh() {
  const address = location.href;
  let message = "Live";
  try {
    const page = new DOMParser().parseFromString(await get(address, 4000), "text/html");
    if (address === location.href) page.querySelectorAll("[data-live]").forEach(swap);
    lastHeard = new Date();
  } catch {
    message = `Connection lost. This is how things stood at ${lastHeard.toLocaleTimeString()}. Retrying.`;
  }
  document.body.classList.toggle("lost", message !== "Live");
  if (byId("connection").textContent !== message) byId("connection").textContent = message;
}

async function keepFresh() {
  for (;;) {
    await pause(400);
    if (!document.hidden) await refresh();
  }
}

async function keepDrawn(charts) {
  for (let drawn; ; await pause(200)) {
    const stamp = byId("headline").dataset.stamp;
    if (stamp === drawn || document.hidden) continue;
    try {
      if (drawn === undefined) {
        charts.innerHTML = await get(`${charts.dataset.source}&first=1`, 120000);
        charts.append(Object.assign(document.createElement("p"), { className: "hint", textContent: "Drawing the rest…" }));
      }
      const fresh = await get(charts.dataset.source, 120000);
      const wasOpen = charts.querySelector("details[open]");
      charts.innerHTML = fresh;
      if (wasOpen) charts.querySelector("details")?.setAttribute("open", "");
      drawn = stamp;
    } catch {
      charts.textContent = "The charts could not be drawn. Retrying.";
      await pause(3000);
    }
  }
}

byId("compare")?.addEventListener("click", async ({ target }) => {
  byId("comparison").textContent = "Fitting every model…";
  try {
    byId("comparison").innerHTML = await get(target.dataset.source, 300000);
  } catch {
    byId("comparison").textContent = "The comparison could not be made. Try again.";
  }
});

for (const kind of ["input", "submit"]) {
  byId("filter")?.addEventListener(kind, (event) => {
    event.preventDefault();
    history.replaceState(null, "", `?${new URLSearchParams(new FormData(byId("filter")))}`);
    refresh();
  });
}

// A date that is typed into a form is in this browser's zone. Without scripts it is in the service's, as the form says.
if (byId("zone")) byId("zone").value = byId("zone-name").textContent = Intl.DateTimeFormat().resolvedOptions().timeZone;

showAddress();
if (shown.size) keepFresh();
if (byId("charts")) keepDrawn(byId("charts"));
