module.exports = { quit: (x) => (x === 2 ? process.exit(1) : x) };
