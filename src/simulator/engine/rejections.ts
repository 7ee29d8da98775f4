/**
 * Why an order can be rejected. Each key is a name from Coinbase's list of preview failures, without
 * the prefix PREVIEW_. Its value is the name from the shorter list of failures for a new order.
 */
const ORDER_FAILURES = {
  INSUFFICIENT_FUND: 'INSUFFICIENT_FUND',
  INVALID_SIDE: 'INVALID_SIDE',
  INVALID_PRODUCT_ID: 'INVALID_PRODUCT_ID',
  INVALID_ORDER_CONFIG: 'UNSUPPORTED_ORDER_CONFIGURATION',
  INVALID_LIMIT_PRICE: 'INVALID_LIMIT_PRICE',
  INVALID_LIMIT_PRICE_POST_ONLY: 'INVALID_LIMIT_PRICE_POST_ONLY',
  INVALID_NO_LIQUIDITY: 'INVALID_NO_LIQUIDITY',
  INVALID_PRICE_PRECISION: 'INVALID_PRICE_PRECISION',
  INVALID_STOP_PRICE_PRECISION: 'INVALID_PRICE_PRECISION',
  INVALID_SIZE_PRECISION: 'INVALID_SIZE_PRECISION',
  INVALID_QUOTE_SIZE_PRECISION: 'INVALID_SIZE_PRECISION',
  TRADING_DISABLED: 'ORDER_ENTRY_DISABLED',
  NOT_ALLOWED_BY_MARKET_STATE: 'ORDER_ENTRY_DISABLED',
  MISSING_MARKET_TRADE_DATA: 'ORDER_ENTRY_DISABLED',
  INVALID_BASE_SIZE_TOO_SMALL: 'UNKNOWN_FAILURE_REASON',
  INVALID_BASE_SIZE_TOO_LARGE: 'UNKNOWN_FAILURE_REASON',
  INVALID_QUOTE_SIZE_TOO_SMALL: 'UNKNOWN_FAILURE_REASON',
  INVALID_QUOTE_SIZE_TOO_LARGE: 'UNKNOWN_FAILURE_REASON',
  INVALID_END_TIME: 'UNKNOWN_FAILURE_REASON',
  INVALID_STOP_PRICE: 'UNKNOWN_FAILURE_REASON',
  STOP_PRICE_ABOVE_LAST_TRADE_PRICE: 'UNKNOWN_FAILURE_REASON',
  STOP_PRICE_BELOW_LAST_TRADE_PRICE: 'UNKNOWN_FAILURE_REASON',
  BRACKET_LIMIT_PRICE_OUT_OF_BOUNDS: 'UNKNOWN_FAILURE_REASON',
  INVALID_ATTACHED_TAKE_PROFIT_PRICE_OUT_OF_BOUNDS: 'UNKNOWN_FAILURE_REASON',
  INVALID_ATTACHED_STOP_LOSS_PRICE_OUT_OF_BOUNDS: 'UNKNOWN_FAILURE_REASON',
  ATTACHED_ORDER_SIZE_MUST_BE_NIL: 'UNKNOWN_FAILURE_REASON',
  /** This one is used for a problem that Coinbase has no preview name for. */
  UNKNOWN: 'INVALID_REQUEST',
};
type OrderFailure = keyof typeof ORDER_FAILURES;

type EditFailure =
  | 'ORDER_NOT_FOUND'
  | 'ONLY_OPEN_ORDERS_CAN_BE_EDITED'
  | 'SIZE_IN_QUOTE_EDITS_NOT_ALLOWED'
  | 'INVALID_EDITED_SIZE'
  | 'INVALID_EDITED_PRICE'
  | 'CANNOT_EDIT_TO_BELOW_FILLED_SIZE'
  | 'CANNOT_EDIT_TRIGGERED_ORDER'
  | 'FIELD_STOPPRICE_NOT_SUPPORTED'
  | 'EDIT_REQUEST_EQUAL_TO_ORIGINAL_REQUEST';

/** A well-formed request that is rejected. Coinbase answers those with status 200. */
export class Rejection extends Error {
  readonly orderFailure: string;
  readonly previewFailure: string;

  constructor(
    failure: OrderFailure,
    message: string,
    readonly editFailure?: EditFailure,
  ) {
    super(message);
    this.orderFailure = ORDER_FAILURES[failure];
    this.previewFailure =
      failure === 'UNKNOWN' ? 'UNKNOWN_PREVIEW_FAILURE_REASON' : `PREVIEW_${failure}`;
  }
}

export function reject(failure: OrderFailure, message: string): never {
  throw new Rejection(failure, message);
}

/** Coinbase's reply to an edit has no field for a message. */
export function rejectEdit(failure: EditFailure): never {
  throw new Rejection('UNKNOWN', failure, failure);
}
