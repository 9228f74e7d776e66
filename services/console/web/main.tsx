import '@fontsource-variable/inter/wght.css';
import './styles/theme.css';
import './styles/base.css';
import './styles/controls.css';
import './styles/content.css';
import './styles/shell.css';
import { createRoot } from 'react-dom/client';
import { App } from './app/app.js';
import { applyTheme, savedTheme } from './app/theme.js';

applyTheme(savedTheme());
const root = document.getElementById('root');
if (root) createRoot(root).render(<App />);
