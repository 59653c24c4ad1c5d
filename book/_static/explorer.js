// Moves the explorers that sislib.display.explore writes: one <template> for each frame.
document.addEventListener("DOMContentLoaded", () => {
  for (const explorer of document.querySelectorAll(".sis-explorer")) {
    const sliders = [...explorer.querySelectorAll("input[type=range]")];
    const view = explorer.querySelector(".sis-view");
    const frames = new Map([[sliders.map((s) => s.defaultValue).join(), view.firstChild]]);
    for (const template of explorer.querySelectorAll("template")) {
      frames.set(template.dataset.position, template.content.firstChild);
    }

    explorer.addEventListener("input", ({ target: slider }) => {
      const text = JSON.parse(slider.dataset.values)[slider.value];
      slider.setAttribute("aria-valuetext", text);
      slider.nextElementSibling.textContent = text;

      // A message takes the height of the picture that it replaces, so the page does not jump.
      const frame = frames.get(sliders.map((s) => s.value).join());
      view.style.minHeight = frame.tagName === "IMG" ? "" : `${view.offsetHeight}px`;
      view.replaceChildren(frame);
    });
  }
});
