// Refreshes a status page in place, and plays its loop. The pages also read without this.
"use strict";

const REFRESH_MILLISECONDS = 20000;
const FRAME_MILLISECONDS = 500;
// The loop rests on the newest picture for this many frames.
const FRAMES_ON_NEWEST = 3;
const SVG = "http://www.w3.org/2000/svg";

const byId = (id) => document.getElementById(id);

// One picture at a time. It moves on only when the next has loaded, so a slow connection makes the
// loop slow, and never blank or out of order.
class Player {
  constructor(element) {
    this.element = element;
    this.frames = [];
    // A promise of an image for each address.
    this.images = new Map();
    // The scan time of the picture that is shown, or is about to be.
    this.time = null;
    this.shownTime = null;
    this.isPlaying = false;
    // Counts the moves, so that a picture that loads late cannot undo a later one.
    this.moves = 0;
    this.timer = null;

    byId("back").onclick = () => this.step(-1);
    byId("forward").onclick = () => this.step(1);
    byId("play").onclick = () => this.toggle();
    byId("frame").onclick = () => this.toggle();
    byId("frame").onkeydown = (event) => this.onKey(event);
    byId("position").oninput = (event) => this.choose(Number(event.target.value));
    element.hidden = false;
  }

  // Takes the pictures that the page lists now, and stays on the chosen one.
  readFrames() {
    const list = byId("frames");
    list.hidden = true;
    this.frames = [...list.children].map((item) => ({
      time: Number(item.dataset.time),
      link: item.querySelector("a"),
      outlines: item.dataset.outlines.split(";").filter(Boolean),
    }));
    const addresses = new Set(this.frames.map((frame) => frame.link.href));
    for (const address of this.images.keys()) {
      if (!addresses.has(address)) this.images.delete(address);
    }
    byId("position").max = this.frames.length - 1;

    if (this.time === null) {
      this.setPlaying(!matchMedia("(prefers-reduced-motion)").matches);
      this.show(0);
    } else {
      this.show(this.place());
    }
  }

  // If the chosen picture has left the hour, this is the oldest that is left.
  place() {
    const later = this.frames.findIndex((frame) => frame.time >= this.time);
    return later < 0 ? this.frames.length - 1 : later;
  }

  neighbour(offset) {
    return (this.place() + offset + this.frames.length) % this.frames.length;
  }

  // It gives null if the picture cannot be had just now.
  load(place) {
    const address = this.frames[place].link.href;
    if (!this.images.has(address)) {
      const image = new Image();
      image.alt = "Reflectivity";
      const loading = new Promise((resolve) => {
        image.onload = () => resolve(image);
        image.onerror = () => {
          this.images.delete(address);
          resolve(null);
        };
      });
      image.src = address;
      this.images.set(address, loading);
    }
    return this.images.get(address);
  }

  async show(place) {
    const move = ++this.moves;
    const frame = this.frames[place];
    clearTimeout(this.timer);
    this.time = frame.time;
    byId("position").value = place;
    const image = await this.load(place);
    if (move !== this.moves || !this.element.isConnected) return;

    if (image) {
      this.draw(frame, image);
      this.load(this.neighbour(1));
    }
    if (this.isPlaying) {
      const frames = place === this.frames.length - 1 ? FRAMES_ON_NEWEST : 1;
      this.timer = setTimeout(() => this.show(this.neighbour(1)), frames * FRAME_MILLISECONDS);
    }
  }

  draw(frame, image) {
    this.element.querySelector("img").replaceWith(image);
    const polygons = frame.outlines.map((points) => {
      const polygon = document.createElementNS(SVG, "polygon");
      polygon.setAttribute("points", points);
      return polygon;
    });
    this.element.querySelector("svg").replaceChildren(...polygons);
    const caption = frame.link.cloneNode(true).childNodes;
    this.element.querySelector("figcaption").replaceChildren(...caption);
    this.shownTime = frame.time;
  }

  setPlaying(isPlaying) {
    this.isPlaying = isPlaying;
    byId("play").textContent = isPlaying ? "Pause" : "Play";
  }

  // A pause holds the picture that is on the screen, and not the one that is loading.
  pause() {
    if (this.isPlaying) this.time = this.shownTime ?? this.time;
    this.setPlaying(false);
  }

  toggle() {
    if (this.isPlaying) {
      this.pause();
    } else {
      this.setPlaying(true);
    }
    this.show(this.place());
  }

  step(offset) {
    this.pause();
    this.show(this.neighbour(offset));
  }

  choose(place) {
    this.pause();
    this.show(place);
  }

  onKey(event) {
    const actions = {
      " ": () => this.toggle(),
      ArrowLeft: () => this.step(-1),
      ArrowRight: () => this.step(1),
    };
    if (event.key in actions) {
      event.preventDefault();
      actions[event.key]();
    }
  }
}

let player = null;

function updatePlayer() {
  const element = byId("player");
  if (!element) {
    player = null;
    return;
  }
  if (player?.element !== element) player = new Player(element);
  player.readFrames();
}

// Keeps the player, the focus and the scroll position.
function replaceContent(fresh) {
  const focusedId = document.activeElement?.id;
  const { scrollX, scrollY } = window;
  const content = document.adoptNode(fresh.querySelector("main"));
  if (player) content.querySelector("#player")?.replaceWith(player.element);
  document.querySelector("main").replaceWith(content);
  document.title = fresh.title;
  updatePlayer();
  if (focusedId) byId(focusedId)?.focus({ preventScroll: true });
  scrollTo(scrollX, scrollY);
}

async function fetchPage() {
  try {
    const signal = AbortSignal.timeout(REFRESH_MILLISECONDS);
    const response = await fetch(location.href, { cache: "no-store", signal });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    return page.querySelector("main") ? page : null;
  } catch {
    return null;
  }
}

async function refresh() {
  const fresh = await fetchPage();
  byId("lost").hidden = fresh !== null;
  document.body.classList.toggle("lost-daemon", fresh === null);
  // Someone may be copying a command.
  if (fresh && getSelection().isCollapsed) replaceContent(fresh);
}

updatePlayer();
setInterval(refresh, REFRESH_MILLISECONDS);
// A phone stops the timers of a page that is out of sight.
document.addEventListener("visibilitychange", () => document.hidden || refresh());
window.addEventListener("online", refresh);
