-- Printing one number.
print(1)
