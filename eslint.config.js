import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript';
import ts from 'typescript-eslint';

/** A folder may import only those in the rows below its own, json/, and the files at the top of src/. */
const LAYERS = [['commands'], ['proxy'], ['limits', 'store', 'upstream'], ['config'], ['coinbase']];

/** The one file under src/proxy/ that may set each of a Call's findings. */
const SET_BY = {
  caller: 'steps/admit/admit',
  target: 'steps/admit/admit',
  body: 'steps/read-body',
  permit: 'steps/pace',
  pricedAt: 'steps/limit',
  spent: 'limiting/charge',
  signed: 'steps/sign',
  reply: 'forward/reply',
  markSent: 'forward/delivery',
};

const forbid = (files, ...patterns) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

const folders = (names, message) => ({
  regex: `^\\.\\.?/(\\.\\./)*(${names.join('|')})/`,
  message,
});
const STAND_IN = 'The stand-in verifies signatures with code of its own.';
const FASTIFY = { group: ['fastify', '@fastify/*'], message: 'Keep Fastify in proxy/.' };
const IO = {
  regex: '^(undici|ws|node:(?!crypto|buffer))',
  allowTypeImports: true,
  message: 'This folder holds only facts and pure functions.',
};

const layers = LAYERS.slice(1).flatMap((row, index) =>
  row.map((name) => {
    const others = ['demo', ...LAYERS.slice(0, index + 2).flat()].filter((each) => each !== name);
    return forbid(
      [`src/${name}/**`],
      folders(others, 'Imports point one way: see LAYERS.'),
      ...(name === 'proxy' ? [] : [FASTIFY]),
      ...(name === 'coinbase' || name === 'limits' ? [IO] : []),
    );
  }),
);

const findings = (file) => ({
  files: [file ? `src/proxy/${file}.ts` : 'src/proxy/**'],
  rules: {
    'no-restricted-syntax': [
      'error',
      ...Object.entries(SET_BY)
        .filter(([, owner]) => owner !== file)
        .map(([name, owner]) => ({
          selector:
            name === 'markSent'
              ? `MemberExpression[property.name=${name}]`
              : `AssignmentExpression[left.property.name=${name}]`,
          message: `Only ${owner}.ts may do this.`,
        })),
    ],
  },
});

/** eslint-plugin-import's rule passes over imports of types, which tangle files just as well. */
const noCycle = {
  create(context) {
    const reached = new Set();
    function follow(file) {
      for (const { fileName } of typescript.preProcessFile(readFileSync(file, 'utf8'))
        .importedFiles) {
        const next = resolve(dirname(file), fileName.replace(/\.js$/, '.ts'));
        if (!fileName.startsWith('.') || reached.has(next)) continue;
        reached.add(next);
        follow(next);
      }
    }
    return {
      Program(node) {
        follow(context.filename);
        if (reached.has(context.filename)) {
          context.report({ node, message: 'This file imports one that imports it.' });
        }
      },
    };
  },
};

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { curly: ['error', 'multi-line'] } },
  { files: ['test/**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { 'no-cycle': noCycle } } },
    rules: {
      'local/no-cycle': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  layers,
  {
    ...forbid(
      ['src/*.ts', 'src/json/**'],
      folders([...LAYERS.flat(), 'demo'], 'Every folder may use this file.'),
    ),
    ignores: ['src/cli.ts'],
  },
  forbid(['src/demo/*'], { group: ['../*'], message: STAND_IN }),
  forbid(['src/demo/*/*'], { group: ['../../*'], message: STAND_IN }),
  forbid(['test/support/verify.js'], {
    group: ['../*'],
    message: 'Verifiers share no code with the signers.',
  }),
  findings(),
  [...new Set(Object.values(SET_BY))].map(findings),
);
