import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { importRules } from './scripts/import-rules.js';

const untyped = ['**/*.test.ts', 'test/**', '**/*.config.js', 'workers/examples/**', 'bench/peers/**'];

export default defineConfig(
  { ignores: ['dist', '**/build', '**/node_modules', '.renditor', 'test/fixtures/{releases,formats,cases}'] },
  js.configs.recommended,
  tseslint.configs.strictTypeChecked,
  {
    languageOptions: { globals: globals.node, parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['{shared,services,workers}/**/*.{ts,tsx}'],
    ignores: untyped,
    plugins: { layout: { rules: { imports: importRules } } },
    rules: { 'layout/imports': 'error' },
  },
  { files: untyped, extends: [tseslint.configs.disableTypeChecked] },
  // CommonJS workers are a thing that users write, so examples and fixtures do too.
  { files: ['workers/examples/**', 'test/**'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
