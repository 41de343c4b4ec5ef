@echo -off
set -v word booted
echo diskschema-%word%
reset -s
