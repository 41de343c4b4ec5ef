// Drives a page as a person would, by clicks and keys, and looks only at what it shows.
const one = selector => document.querySelector(selector);
const all = selector => [...document.querySelectorAll(selector)];
const detail = () => one("#detail").textContent;
const picked = () => one("#detail code")?.textContent;
const marked = () => all("#hex .window > div > .marked").map(cell => cell.textContent).join(" ");
const withText = (selector, text) => all(selector).find(element => element.textContent.includes(text));

function press(...keys) {
  keys.forEach(key => document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true, cancelable: true })));
}

function searchFor(text) {
  press("/");
  document.activeElement.value = text;
  press("Enter");
}

function has(found, expected) {
  if (!String(found).includes(expected)) throw new Error(`no \`${expected}\` in \`${found}\``);
}

function is(found, expected) {
  if (found !== expected) throw new Error(`\`${found}\` is not \`${expected}\``);
}

// The outcome takes the place of the page.
function run(test) {
  addEventListener("load", () => {
    let outcome = "passed";
    try {
      test();
    } catch (error) {
      outcome = error.stack;
    }
    document.documentElement.textContent = `outcome: ${outcome}`;
  });
}
