package settings

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

func invalidValue(name, text string) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidParameter, "invalid value for parameter %q: %q", name, text)
}

func parseClientEncoding(_ *Server, into *Values, text string) (name string, err error) {
	name, into.Encoding, err = FindEncoding(text)
	return name, err
}

func parseDateStyle(_ *Server, _ *Values, text string) (string, error) {
	for word := range strings.SplitSeq(strings.ToLower(text), ",") {
		switch strings.TrimSpace(word) {
		case "iso", "mdy", "us", "noneuro", "noneuropean", "default":
		case "sql", "postgres", "german", "dmy", "ymd", "euro", "european":
			return "", sqlerr.Unsupported("DateStyle %q", text).WithHint("Dates are written and read as ISO, MDY.")
		default:
			return "", invalidValue("DateStyle", text)
		}
	}
	return "ISO, MDY", nil
}

func parseTimeZone(_ *Server, into *Values, text string) (string, error) {
	if hours, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(hours) < 168 {
		text = OffsetZone(time.Duration(hours * float64(time.Hour)))
	}
	zone, err := datetime.LoadZone(text)
	if err != nil {
		return "", invalidValue("TimeZone", text)
	}
	if into.Zone = zone; strings.EqualFold(zone.String(), text) {
		return zone.String(), nil
	}
	return text, nil
}

// OffsetZone names the zone that is a fixed time east of UTC. The name is in POSIX form, which counts westwards.
func OffsetZone(east time.Duration) string {
	signs, minutes := "+-", int(east.Abs().Minutes())
	if east < 0 {
		signs = "-+"
	}
	offset := fmt.Sprintf("%02d", minutes/60)
	if minutes%60 != 0 {
		offset += fmt.Sprintf(":%02d", minutes%60)
	}
	return fmt.Sprintf("<%c%s>%c%s", signs[0], offset, signs[1], offset)
}

func parseSearchPath(_ *Server, into *Values, text string) (string, error) {
	into.SearchPath = nil
	for rest := strings.TrimSpace(text); rest != ""; {
		name, after, ok := cutName(rest)
		if after = strings.TrimSpace(after); after != "" {
			ok = ok && after[0] == ',' && len(after) > 1
			after = strings.TrimSpace(after[1:])
		}
		if !ok {
			return "", invalidValue("search_path", text).WithDetail("List syntax is invalid.")
		}
		into.SearchPath, rest = append(into.SearchPath, name), after
	}
	return text, nil
}

// cutName splits a name, quoted or folded to lower case, from the front of a list.
func cutName(list string) (name, rest string, ok bool) {
	if list[0] != '"' {
		end := strings.IndexAny(list+",", ", \t\n")
		return strings.ToLower(list[:end]), list[end:], end > 0
	}
	for rest = list; strings.HasPrefix(rest, `"`); {
		var part string
		if part, rest, ok = strings.Cut(rest[1:], `"`); !ok {
			return "", "", false
		}
		name += part + `"`
	}
	return name[:len(name)-1], rest, true
}

// parseUser accepts only the user that the connection has.
func parseUser(_ *Server, into *Values, text string) (string, error) {
	if user := into.text["session_authorization"]; text != user {
		return "", sqlerr.New(sqlerr.InvalidParameter, "role %q does not exist", text)
	}
	return text, nil
}

func parseRole(server *Server, into *Values, text string) (string, error) {
	if text == "none" {
		return text, nil
	}
	return parseUser(server, into, text)
}
