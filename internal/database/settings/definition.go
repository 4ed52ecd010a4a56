package settings

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// definition describes one setting.
type definition struct {
	name, summary string
	kind, unit    string
	choices       []string
	initial       func(*Server) string
	// parse checks a value, stores its parsed form, and returns the form that SHOW prints.
	parse func(server *Server, into *Values, text string) (string, error)
	// mode, if set, reads the setting from the transaction's characteristics.
	mode func(Mode) string

	fixed    bool // no connection may change it
	reported bool // the protocol tells the client of every change
}

func (d *definition) key() string { return strings.ToLower(d.name) }

func (d *definition) report() *definition {
	d.reported = true
	return d
}

// from takes the setting's default from the server's configuration.
func (d *definition) from(initial func(*Server) string) *definition {
	d.initial = initial
	return d
}

// only refuses every value but the default, for a setting whose other values would change results.
func (d *definition) only() *definition {
	parse := d.parse
	d.parse = func(server *Server, into *Values, text string) (string, error) {
		text, err := parse(server, into, text)
		if err == nil && text != d.initial(server) {
			err = sqlerr.Unsupported("%s = %s", d.name, text)
		}
		return text, err
	}
	return d
}

func (d *definition) invalid(text string) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidParameter, "invalid value for parameter %q: %q", d.name, text)
}

func (d *definition) withoutUnit(text string) string {
	if n, ok := parseQuantity(text, unitsOf(d.unit)); ok && d.unit != "" {
		return strconv.FormatInt(n, 10)
	}
	return text
}

func define(name, initial, kind, summary string) *definition {
	return &definition{name: name, summary: summary, kind: kind, initial: func(*Server) string { return initial }}
}

// custom defines a setting with a syntax of its own.
func custom(name, initial, summary string, parse func(*Server, *Values, string) (string, error)) *definition {
	d := define(name, initial, "string", summary)
	d.parse = parse
	return d
}

func text(name, initial, summary string) *definition {
	return custom(name, initial, summary, func(_ *Server, _ *Values, text string) (string, error) { return text, nil })
}

func fixed(name, value, summary string) *definition {
	d := text(name, value, summary)
	d.fixed = true
	return d
}

func ofTransaction(name, kind, summary string, read func(Mode) string) *definition {
	d := define(name, "", kind, summary)
	d.mode = read
	return d
}

// store is how a setting's parsed value reaches Values. It is nil for one that is accepted and has no effect.
type store[T any] func(*Server, *Values, T) error

func (s store[T]) call(server *Server, into *Values, value T) error {
	if s == nil {
		return nil
	}
	return s(server, into, value)
}

// field stores a value unchecked.
func field[T any](at func(*Values) *T) store[T] {
	return func(_ *Server, into *Values, value T) error {
		*at(into) = value
		return nil
	}
}

func onOff(b bool) string {
	if b {
		return "on"
	}
	return "off"
}

func boolean(name string, initial bool, summary string, keep store[bool]) *definition {
	d := define(name, onOff(initial), "bool", summary)
	d.parse = func(server *Server, into *Values, text string) (string, error) {
		b, ok := ParseBool(text)
		if !ok {
			return "", sqlerr.New(sqlerr.InvalidParameter, "parameter %q requires a Boolean value", name)
		}
		return onOff(b), keep.call(server, into, b)
	}
	return d
}

// ParseBool reads a boolean as settings and the options of statements spell it.
func ParseBool(text string) (value, ok bool) {
	switch strings.ToLower(text) {
	case "on", "true", "t", "yes", "y", "1":
		return true, true
	case "off", "false", "f", "no", "n", "0":
		return false, true
	}
	return false, false
}

func enum(name, initial, summary string, choices []string, keep store[string]) *definition {
	d := define(name, initial, "enum", summary)
	d.choices = choices
	d.parse = func(server *Server, into *Values, text string) (string, error) {
		choice := strings.ToLower(text)
		if !slices.Contains(choices, choice) {
			return "", d.invalid(text).WithHint("Available values: %s.", strings.Join(choices, ", "))
		}
		return choice, keep.call(server, into, choice)
	}
	return d
}

// integer defines a whole number of a unit, which is "ms", "kB" or none.
func integer(name, initial, unit, summary string, low, high int64, keep store[int64]) *definition {
	d := define(name, initial, "integer", summary)
	d.unit = unit
	d.parse = func(server *Server, into *Values, text string) (string, error) {
		n, ok := parseQuantity(text, unitsOf(unit))
		if !ok {
			return "", d.invalid(text)
		}
		if n < low || n > high {
			return "", sqlerr.New(sqlerr.InvalidParameter, "%d is outside the valid range for parameter %q (%d .. %d)",
				n, name, low, high)
		}
		return formatQuantity(n, unitsOf(unit)), keep.call(server, into, n)
	}
	return d
}

func duration(name, summary string, keep store[time.Duration]) *definition {
	return integer(name, "0", "ms", summary, 0, math.MaxInt32, func(server *Server, into *Values, ms int64) error {
		return keep.call(server, into, time.Duration(ms)*time.Millisecond)
	})
}
