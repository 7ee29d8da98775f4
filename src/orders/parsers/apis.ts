import type { ApiName } from '../../coinbase/apis.js';
import { advancedOrders } from './advanced/advanced.js';
import { exchangeOrders } from './exchange/exchange.js';
import type { OrderApi } from './order.js';
import { primeOrders } from './prime/prime.js';

export const ORDER_APIS: Record<ApiName, OrderApi> = {
  advanced: advancedOrders,
  exchange: exchangeOrders,
  prime: primeOrders,
};
