package settings

import (
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// unit is a multiple of a setting's base unit. Lists of them run from the largest to the smallest.
type unit struct {
	name string
	size float64
}

var (
	timeUnits = []unit{{"d", 86_400_000}, {"h", 3_600_000}, {"min", 60_000}, {"s", 1000}, {"ms", 1}, {"us", 0.001}}
	kiloUnits = []unit{{"TB", 1 << 30}, {"GB", 1 << 20}, {"MB", 1 << 10}, {"kB", 1}, {"B", 1.0 / 1024}}
	byteUnits = []unit{
		{"TB", 1 << 40}, {"GB", 1 << 30}, {"MB", 1 << 20}, {"kB", 1 << 10}, {"B", 1},
		{"TiB", 1 << 40}, {"GiB", 1 << 30}, {"MiB", 1 << 20}, {"KiB", 1 << 10},
		{"T", 1 << 40}, {"G", 1 << 30}, {"M", 1 << 20}, {"k", 1 << 10},
	}
)

func unitsOf(base string) []unit {
	switch base {
	case "ms":
		return timeUnits
	case "kB":
		return kiloUnits
	}
	return nil
}

// parseQuantity reads a number with an optional unit, and rounds it to the base unit.
func parseQuantity(text string, units []unit) (int64, bool) {
	text = strings.TrimSpace(text)
	digits := strings.TrimRightFunc(text, unicode.IsLetter)
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if err != nil {
		return 0, false
	}
	suffix := text[len(digits):]
	known := suffix == ""
	for _, u := range units {
		if strings.EqualFold(u.name, suffix) {
			number, known = number*u.size, true
		}
	}
	return int64(math.RoundToEven(number)), known && math.Abs(number) < math.MaxInt64
}

// formatQuantity writes n in the largest unit that divides it.
func formatQuantity(n int64, units []unit) string {
	for _, u := range units {
		if size := int64(u.size); n > 0 && size > 0 && n%size == 0 {
			return strconv.FormatInt(n/size, 10) + u.name
		}
	}
	return strconv.FormatInt(n, 10)
}

// ParseMemory reads a size such as 512MB or 8GB. A bare number is bytes.
func ParseMemory(text string) (int64, error) {
	bytes, ok := parseQuantity(text, byteUnits)
	if !ok || bytes <= 0 {
		return 0, sqlerr.New(sqlerr.InvalidParameter, "invalid size %q", text).WithHint("Write a size as 512MB or 8GB.")
	}
	return bytes, nil
}
