// Numbers as the tables show them.

export const count = (number) => number.toLocaleString("en");
export const qvalue = (q) => (q && q < 1e-4 ? q.toExponential(1) : q.toFixed(4));
export const quantity = (value) => value.toExponential(2);

export const figure = (value) =>
  typeof value !== "number" ? (value ?? "")
  : Math.abs(value) >= 1e6 ? quantity(value)
  : Number.isInteger(value) ? count(value)
  : count(Number(value.toPrecision(4)));
