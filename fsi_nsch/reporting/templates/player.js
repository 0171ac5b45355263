"use strict";
for (const player of document.querySelectorAll(".player")) {
  const button = player.querySelector("button");
  const slider = player.querySelector("input");
  const last = Number(slider.max);
  let timer = null;

  // Each track goes through its own frames, however many it has.
  const show = (place) => {
    slider.value = place;
    for (const track of player.querySelectorAll(".track")) {
      const frames = [...track.querySelectorAll("img")];
      const shown = frames[Math.round((place / last) * (frames.length - 1))];
      for (const frame of frames) frame.hidden = frame !== shown;
      track.querySelector("output").textContent = shown.alt;
    }
  };
  const pause = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };
  const play = () => {
    const advance = () => show((slider.valueAsNumber + 1) % (last + 1));
    timer = setInterval(advance, Math.max(80, Math.min(400, 5000 / last)));
    button.textContent = "Pause";
    advance();
  };

  if (last > 0) {
    button.addEventListener("click", () => (timer === null ? play() : pause()));
    slider.addEventListener("input", () => {
      pause();
      show(slider.valueAsNumber);
    });
    player.querySelector(".controls").hidden = false;
  }
}
