// Drives a page as a person would, by clicks and keys, and looks only at what it shows.
const one = selector => document.querySelector(selector);
const all = selector => [...document.querySelectorAll(selector)];
const detail = () => one("footer").textContent;
const picked = () => one("#detail code")?.textContent;
const marked = () => all("#hex .window > div > .marked").map(cell => cell.textContent).join(" ");
const flagged = () => all("#tree .flagged").map(row => row.textContent).join("\n");
const wait = ms => new Promise(done => setTimeout(done, ms));
const withText = (selector, text) => all(selector).find(element => element.textContent.includes(text));

function press(...keys) {
  keys.forEach(key => document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true, cancelable: true })));
}

function searchFor(text) {
  press("/");
  document.activeElement.value = text;
  press("Enter");
}

async function type(text) {
  press("/");
  for (let length = 1; length <= text.length; length++) {
    document.activeElement.value = text.slice(0, length);
    document.activeElement.dispatchEvent(new Event("input"));
    await wait(300);
  }
}

// Whether a pointer would hit it, with no scrolling.
function isInView(element) {
  const { left, top, width, height } = element.getBoundingClientRect();
  return width >= 6 && element.contains(document.elementFromPoint(left + Math.min(width / 2, 20), top + height / 2));
}

// What a pointer does: it clicks whatever lies on top.
function click(element) {
  element.scrollIntoView({ block: "center", inline: "nearest" });
  if (!isInView(element)) throw new Error(`\`${element.outerHTML}\` is hidden`);
  element.click();
}

function copied() {
  const event = new ClipboardEvent("copy", { clipboardData: new DataTransfer(), bubbles: true, cancelable: true });
  document.activeElement.dispatchEvent(event);
  return event.defaultPrevented ? event.clipboardData.getData("text/plain") : String(getSelection());
}

// The least contrast, as WCAG defines it, between any text on the page and what is behind it.
function leastContrast() {
  const canvas = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
  const luminance = colour => {
    canvas.fillStyle = colour;
    canvas.fillRect(0, 0, 1, 1);
    const linear = [...canvas.getImageData(0, 0, 1, 1).data].map(c => (c <= 10 ? c / 3294 : (c / 269 + 0.0513) ** 2.4));
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05;
  };
  const behind = element => {
    const colour = getComputedStyle(element).backgroundColor;
    return colour === "rgba(0, 0, 0, 0)" ? behind(element.parentElement) : colour;
  };
  const texts = all("body :not(script)").filter(it => [...it.childNodes].some(node => node.nodeValue?.trim()));
  const ratios = texts.map(it => luminance(getComputedStyle(it).color) / luminance(behind(it)));
  return Math.min(...ratios.map(ratio => Math.max(ratio, 1 / ratio)));
}

function has(found, expected) {
  if (!String(found).includes(expected)) throw new Error(`no \`${expected}\` in \`${found}\``);
}

function is(found, expected) {
  if (found !== expected) throw new Error(`\`${found}\` is not \`${expected}\``);
}

// The outcome takes the place of the page.
function run(test) {
  addEventListener("load", async () => {
    let outcome = "passed";
    try {
      await test();
    } catch (error) {
      outcome = error.stack;
    }
    document.documentElement.textContent = `outcome: ${outcome}`;
  });
}
