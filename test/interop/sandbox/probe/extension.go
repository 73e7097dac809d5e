package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
)

var identifier string

// Not all of the emulator's refusals are valid JSON.
var errorType = regexp.MustCompile(`"errorType": ?"([^"]+)"`)

// Calls one of Lambda's APIs, and logs how it answered.
func call(label, method, path, body string) {
	request, _ := http.NewRequest(method, "http://"+os.Getenv("AWS_LAMBDA_RUNTIME_API")+path, strings.NewReader(body))
	request.Header.Set("Lambda-Extension-Name", "probe")
	request.Header.Set("Lambda-Extension-Identifier", identifier)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		panic(err)
	}
	defer response.Body.Close()
	if id := response.Header.Get("Lambda-Extension-Identifier"); id != "" {
		identifier = id
	}
	answer, _ := io.ReadAll(response.Body)
	line := fmt.Sprintf("probe: %s: %d", label, response.StatusCode)
	if found := errorType.FindSubmatch(answer); found != nil && response.StatusCode != http.StatusNotFound {
		line += " " + string(found[1])
	}
	fmt.Println(line)
}

// Tries what Managed Instances refuse, then sends telemetry to the test's port.
func extend() {
	subscription := func(schema string) string {
		return fmt.Sprintf(`{"schemaVersion":%q,"types":["platform"],"buffering":{"timeoutMs":25},"destination":{"protocol":"TCP","port":%s}}`, schema, os.Getenv("PROBE_PORT"))
	}
	call("INVOKE", "POST", "/2020-01-01/extension/register", `{"events":["INVOKE","SHUTDOWN"]}`)
	call("SHUTDOWN", "POST", "/2020-01-01/extension/register", `{"events":["SHUTDOWN"]}`)
	call("Logs API", "PUT", "/2020-08-15/logs", subscription("2021-03-18"))
	call("old schema", "PUT", "/2022-07-01/telemetry", subscription("2022-12-13"))
	call("new schema", "PUT", "/2022-07-01/telemetry", subscription("2025-01-29"))
	call("event", "GET", "/2020-01-01/extension/event/next", "")
}
