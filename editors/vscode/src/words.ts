/** "1 thread", "10,000 steps". */
export function count(number: number, noun: string): string {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

const collator = new Intl.Collator("en", { numeric: true });

/** Puts `a[2]` before `a[10]`. */
export function naturalOrder(a: string, b: string): number {
  return collator.compare(a, b);
}
