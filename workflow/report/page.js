for (const stepper of document.querySelectorAll(".stepper")) {
  const slider = stepper.querySelector("input");
  const figures = stepper.querySelectorAll("figure");
  const show = () => figures.forEach((figure, i) => (figure.hidden = i !== slider.valueAsNumber));
  slider.addEventListener("input", show);
  for (const button of stepper.querySelectorAll("button")) {
    button.addEventListener("click", () => {
      slider.stepUp(Number(button.dataset.step));
      show();
    });
  }
  show(); // a reloaded page may have restored the slider's last position
}

// On a narrow screen a figure is too small to read: a tap shows it at its own size.
for (const picture of document.querySelectorAll(".picture")) {
  picture.addEventListener("click", () => picture.classList.toggle("enlarged"));
}
