// What other commands need from the paper account. It is not stored yet, so they find none.
import type { Sources } from '../../config/reading/sources.js';

export const describePaperAccount: (sources: Sources) => {
  text: string;
  json: object | null;
} = () => ({ text: 'There is no paper account yet.', json: null });

export const cancelPaperOrders: (sources: Sources) => Promise<boolean> = () =>
  Promise.resolve(true);

export const findPaperOrder: (sources: Sources, clientOrderId: string) => string | undefined = () =>
  undefined;
