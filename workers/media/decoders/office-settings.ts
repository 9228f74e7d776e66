const settings: [node: string, name: string, value: string | number | boolean][] = [
  ['Common/Security/Scripting', 'DisableMacrosExecution', true],
  ['Common/Security/Scripting', 'MacroSecurityLevel', 3],
  // OLE and DDE.
  ['Common/Security/Scripting', 'DisableActiveContent', true],
  // No folder is trusted, so this refuses linked images and media, whether at a URL or in a file.
  ['Common/Security/Scripting', 'BlockUntrustedRefererLinks', true],
  // Each of these is that program's number for "never".
  ['Writer/Content/Update', 'Link', 2],
  ['Calc/Content/Update', 'Link', 1],
  ['Calc/Formula/Load', 'OOXMLRecalcMode', 1],
  ['Calc/Formula/Load', 'ODFRecalcMode', 1],
  ['Common/Misc', 'UseOpenCL', false],
  ['Java/VirtualMachine', 'Enable', false],
];

/** The handlers of http, https, WebDAV, FTP, CMIS and GNOME's remote files. Without them there is no network. */
const networkProviders = ['3', '4', '4a', '6', '12', '12a', '12b', '43', '999'].map((number) => `Provider${number}`);
const providersNode = '/org.openoffice.ucb.Configuration/ContentProviders/Local/SecondaryKeys/Office/ProviderData';

/** The contents of a LibreOffice profile's `registrymodifications.xcu`: no macros, no links, no network. */
export const lockedDownSettings = [
  '<?xml version="1.0" encoding="UTF-8"?>',
  '<oor:items xmlns:oor="http://openoffice.org/2001/registry">',
  ...settings.map(
    ([node, name, value]) =>
      `<item oor:path="/org.openoffice.Office.${node}"><prop oor:name="${name}" oor:op="fuse"><value>${String(value)}</value></prop></item>`,
  ),
  ...networkProviders.map(
    (name) => `<item oor:path="${providersNode}"><node oor:name="${name}" oor:op="remove"/></item>`,
  ),
  '</oor:items>',
].join('\n');
