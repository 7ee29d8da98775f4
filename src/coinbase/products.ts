export const SIDES = ['BUY', 'SELL'] as const;
export type Side = (typeof SIDES)[number];

/** Matches either letter case. An id holds nothing that could change the path it is put in. */
export const PRODUCT_ID = /^(?=.{3,40}$)[A-Za-z\d]+(?:-[A-Za-z\d]+)+$/;
