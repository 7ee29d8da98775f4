export function say(verdict: 'ok' | 'warn' | 'FAIL', topic: string, text: string): void {
  console.log(`${verdict.padEnd(5)} ${topic.padEnd(12)} ${text}`);
}
