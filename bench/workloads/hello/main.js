// Printing one number.
console.log(1);
