
// Starting the page.

function preparePrint(printing) {
  document.body.classList.toggle("printing", printing);
  for (const details of document.querySelectorAll("details")) {
    if (printing) details.wasOpen = details.open;
    details.open = printing || details.wasOpen;
  }
  refitAll();
}

async function start() {
  for (const [key, views] of Object.entries(await unpack("figures"))) {
    const chart = byId(`chart-${key}`), select = byId(`view-${key}`);
    const redraw = () => draw(chart, views[select?.selectedIndex ?? 0]);
    select?.addEventListener("change", redraw);
    await redraw();
  }
  if (byId("movement")) {
    const movement = new Movement(await unpack("movement"));
    await startDiagram(movement, await startTrip(movement));
  }
  byId("undrawn").remove();
  // The charts' own height may have brought in a scroll bar.
  refitAll();
  addEventListener("resize", refitAll);
  addEventListener("beforeprint", () => preparePrint(true));
  addEventListener("afterprint", () => preparePrint(false));
}

start();
