const { configs } = require("@eslint/js");
const { browser } = require("globals");

module.exports = [configs.recommended, { files: ["**/*.js"], languageOptions: { sourceType: "module", globals: browser } }];
