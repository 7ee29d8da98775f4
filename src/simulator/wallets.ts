import { randomUUID } from 'node:crypto';
import Big from 'big.js';

export interface Wallet {
  uuid: string;
  currency: string;
  /** Includes what open orders hold. */
  balance: Big;
}

const OPENING = { USD: '10000', BTC: '0.25', ETH: '3.5' };

/** A wallet in any other currency opens when it is first paid into. */
export class Wallets {
  readonly all: Wallet[] = [];

  constructor() {
    for (const [currency, amount] of Object.entries(OPENING)) this.add(currency, Big(amount));
  }

  balance(currency: string): Big {
    return this.#find(currency)?.balance ?? Big(0);
  }

  add(currency: string, amount: Big): void {
    const wallet = this.#find(currency);
    if (wallet) wallet.balance = wallet.balance.plus(amount);
    else this.all.push({ uuid: randomUUID(), currency, balance: amount });
  }

  #find(currency: string): Wallet | undefined {
    return this.all.find((wallet) => wallet.currency === currency);
  }
}
