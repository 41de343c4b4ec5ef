// Elements. Text reaches the page only as text nodes, through `make`.

/** @param {string} id */
export const byId = id => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/** @param {Event} event */
export const targetOf = event => /** @type {HTMLElement} */ (event.target);

/** @param {KeyboardEvent} event */
export const hasModifier = event => event.altKey || event.ctrlKey || event.metaKey;

/**
 * A click that ends a selection of text does nothing, since a redraw would drop the selection.
 * @param {HTMLElement} element
 * @param {(target: HTMLElement) => void} action
 */
export function onClick(element, action) {
  element.addEventListener("click", event => {
    const selection = getSelection();
    if (!selection || selection.isCollapsed || !selection.containsNode(element, true)) action(targetOf(event));
  });
}

/**
 * Makes an element act as a button. The text of a real one cannot be selected.
 * @param {HTMLElement} element
 * @param {() => void} action
 */
export function asButton(element, action) {
  element.setAttribute("role", "button");
  element.tabIndex = 0;
  onClick(element, action);
  element.addEventListener("keydown", event => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    action();
  });
  return element;
}

/**
 * Tab stops at one of a group's buttons, and the arrows move among them.
 * @param {HTMLElement} group
 * @returns {() => void} What to call once the buttons have changed.
 */
export function asOneStop(group) {
  const buttons = () => /** @type {HTMLElement[]} */ ([...group.querySelectorAll("[role=button]")]);
  const stopAt = (stop = buttons()[0]) => buttons().forEach(button => (button.tabIndex = button === stop ? 0 : -1));
  group.addEventListener("focusin", event => stopAt(targetOf(event)));
  group.addEventListener("keydown", event => {
    const by = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
    if (!by || hasModifier(event)) return;
    event.preventDefault();
    buttons()[buttons().indexOf(targetOf(event)) + by]?.focus();
  });
  return () => stopAt();
}
