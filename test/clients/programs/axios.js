// Usage: axios.js PACKAGE ORDER. Prints the accounts, then the reply to the order.
const [name, order] = process.argv.slice(2);
const { default: axios } = await import(name);

const coinbase = axios.create({ baseURL: 'https://api.coinbase.com/api/v3/brokerage' });
const accounts = await coinbase.get('/accounts', { params: { limit: 5 } });
const placed = await coinbase.post('/orders', JSON.parse(order));
console.log(JSON.stringify([accounts.data, placed.data]));
