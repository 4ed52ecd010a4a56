package format

import (
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/storage/format/internal/text"
)

// Options says how to read a path. The zero value detects everything.
type Options struct {
	Kind Kind
	// RaggedAsBaskets reads a delimited file as baskets if its rows differ in length.
	RaggedAsBaskets bool
	// Allow, if not nil, is asked about every file and folder before it is opened. Its error ends the search.
	Allow func(path string) error

	text text.Options
}

// Option describes a setting for text files: an argument of read_csv and, with "-" for "_", a command-line flag.
type Option struct {
	Name, Usage string
	Boolean     bool
}

// TextOptions lists the settings that Set accepts.
func TextOptions() []Option {
	return []Option{
		{"header", "whether the first row of a text file names the columns", true},
		{"delimiter", "the separator of a text file: one character, tab, or blanks", false},
		{"encoding", "the encoding of a text file, such as utf-8, utf-16le or windows-1252", false},
		{"date_order", "how a text file writes dates such as 01/02/2024: dmy or mdy", false},
		{"decimal", "the decimal mark of a text file: . or ,", false},
		{"nulls", "the only spelling of null in a text file, besides an empty cell", false},
		{"skip", "the number of lines above the table in a text file", false},
		{"all_text", "read every column of a text file as text", true},
	}
}

// Set overrules the detection of one of TextOptions. It fails with 22023.
func (o *Options) Set(name, value string) (err error) {
	switch name {
	case "header":
		var header bool
		header, err = parseSwitch(name, value)
		o.text.Header = &header
	case "delimiter":
		o.text.Delimiter, err = parseDelimiter(value)
	case "encoding":
		o.text.Encoding, err = value, text.CheckEncoding(value)
	case "date_order":
		o.text.DateOrder, err = parseChoice(name, value, "dmy", "mdy")
	case "decimal":
		o.text.Decimal, err = parseChoice(name, value, ".", ",")
	case "nulls":
		o.text.Null = &value
	case "skip":
		lines, failure := strconv.Atoi(value)
		if o.text.Skip = &lines; failure != nil || lines < 0 {
			err = invalidOption(name, value, "a number of lines")
		}
	case "all_text":
		o.text.AllText, err = parseSwitch(name, value)
	default:
		var names []string
		for _, option := range TextOptions() {
			names = append(names, option.Name)
		}
		return sqlerr.New(sqlerr.InvalidParameter, "unknown file option %q", name).
			WithHint("The options are %s.", strings.Join(names, ", "))
	}
	return err
}

func invalidOption(name, value, wanted string) error {
	return sqlerr.New(sqlerr.InvalidParameter, "invalid value %q for %s: expected %s", value, name, wanted)
}

func parseSwitch(name, value string) (bool, error) {
	switch strings.ToLower(value) {
	case "true", "t", "yes", "on", "1":
		return true, nil
	case "false", "f", "no", "off", "0":
		return false, nil
	}
	return false, invalidOption(name, value, "true or false")
}

// parseChoice returns the first letter of the choice made.
func parseChoice(name, value, one, other string) (byte, error) {
	if lower := strings.ToLower(value); lower == one || lower == other {
		return lower[0], nil
	}
	return 0, invalidOption(name, value, strconv.Quote(one)+" or "+strconv.Quote(other))
}

func parseDelimiter(value string) (byte, error) {
	switch lower := strings.ToLower(value); {
	case lower == "tab" || value == `\t`:
		return '\t', nil
	case lower == "blanks" || lower == "space":
		return ' ', nil
	case len(value) == 1 && value[0] < 0x80 && !strings.ContainsAny(value, "\"\r\n\x000123456789"):
		return value[0], nil
	}
	return 0, invalidOption("delimiter", value, "tab, blanks or one ASCII character other than a quote or digit")
}
