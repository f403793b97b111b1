# shellcheck shell=bash
# Drives headless Chromium over its DevTools pipe, with real key and mouse events. Source it, call
# browser_start, and browser_stop at the end. Subshells may use the browser, one at a time.

browser_start() {
	local options=(--headless --remote-debugging-pipe --disable-background-networking
		--disable-component-update --disable-sync --no-first-run --disable-quic --disable-gpu
		--hide-scrollbars --disable-lcd-text)
	[ "$(id -u)" != 0 ] || options+=(--no-sandbox)
	browser_dir=$(mktemp -d "${TMPDIR:-/tmp}/flashemu-browser-XXXXXX")
	mkfifo "$browser_dir/in" "$browser_dir/out"
	chromium "${options[@]}" --user-data-dir="$browser_dir/profile" about:blank \
		3<"$browser_dir/in" 4>"$browser_dir/out" >"$browser_dir/log" 2>&1 </dev/null &
	browser_pid=$!
	exec {browser_in}>"$browser_dir/in" {browser_out}<"$browser_dir/out"

	local target
	browser_session=
	target=$(browser_ask Target.createTarget '{"url":"about:blank"}' .targetId) &&
		browser_session=$(browser_ask Target.attachToTarget \
			"{\"targetId\":\"$target\",\"flatten\":true}" .sessionId) &&
		browser_call Emulation.setFocusEmulationEnabled '{"enabled":true}' &&
		browser_call Page.enable &&
		browser_call Page.addScriptToEvaluateOnNewDocument '{"source":"window.problems = []; for (const kind of [\"error\", \"securitypolicyviolation\"]) addEventListener(kind, (event) => problems.push(event.message ?? event.blockedURI), true)"}'
}

browser_stop() {
	browser_session='' browser_call Browser.close || kill "$browser_pid"
	exec {browser_in}>&- {browser_out}<&-
	wait "$browser_pid" || true
	# Chromium's helper processes may still be writing to the profile.
	rm -rf "$browser_dir" 2>/dev/null || { sleep 2 && rm -rf "$browser_dir"; }
}

# Reads messages until one starts with $1, and leaves it in browser_reply.
browser_await() {
	while IFS= LC_ALL=C read -r -d '' -t 240 -u "$browser_out" browser_reply; do
		[[ $browser_reply != "$1"* ]] || return 0
	done
	echo "no answer from Chromium: $(tail -n 5 "$browser_dir/log")" >&2
	return 1
}

# browser_send METHOD [PARAMETERS]
browser_send() {
	browser_id=$((SRANDOM >> 1))
	printf '{"id":%d,"method":"%s","params":%s%s}\0' "$browser_id" "$1" "${2:-"{}"}" \
		"${browser_session:+,\"sessionId\":\"$browser_session\"}" >&"$browser_in"
}

browser_call() {
	browser_send "$@"
	browser_await "{\"id\":$browser_id," || return
	[[ $browser_reply != "{\"id\":$browser_id,\"error\""* ]] || {
		echo "$1: $browser_reply" >&2
		return 1
	}
}

# browser_ask METHOD PARAMETERS FILTER: prints a part of the result.
browser_ask() {
	browser_call "$1" "$2" && jq -r ".result | $3" <<<"$browser_reply"
}

# browser_eval EXPRESSION: prints its value, once the page has drawn a frame.
browser_eval() {
	local code="new Promise(requestAnimationFrame).then(() => $1)"
	code=${code//\\/\\\\} code=${code//\"/\\\"} code=${code//[$'\n\t']/ }
	browser_ask Runtime.evaluate "{\"expression\":\"$code\",\"awaitPromise\":true}" \
		'if .exceptionDetails then error(.result.description) else .result.value end'
}

# browser_scheme light|dark
browser_scheme() {
	browser_call Emulation.setEmulatedMedia \
		"{\"features\":[{\"name\":\"prefers-color-scheme\",\"value\":\"$1\"}]}"
}

# browser_open FILE [WIDTH [HEIGHT]]
browser_open() {
	browser_call Emulation.setDeviceMetricsOverride \
		"{\"width\":${2:-1180},\"height\":${3:-900},\"deviceScaleFactor\":1,\"mobile\":false}"
	browser_send Page.navigate "$(jq -cn --arg path "$(realpath "$1")" \
		'{url: ("file://" + ($path | split("/") | map(@uri) | join("/")))}')"
	browser_await '{"method":"Page.loadEventFired"'
}

# browser_press KEY...: such as Tab, ArrowLeft, Enter or n.
browser_press() {
	local key text
	for key; do
		case $key in
		?) text=$key ;;
		Enter) text='\r' ;;
		*) text= ;;
		esac
		browser_call Input.dispatchKeyEvent "{\"type\":\"keyDown\",\"key\":\"$key\",\"text\":\"$text\"}"
		browser_call Input.dispatchKeyEvent "{\"type\":\"keyUp\",\"key\":\"$key\"}"
	done
}

# browser_mouse move|click SELECTOR X Y: X and Y are fractions of the element's width and height.
browser_mouse() {
	local place type
	place=$(browser_eval "{ const box = document.querySelector('$2').getBoundingClientRect();
		return \`\"x\":\${box.x + box.width * $3},\"y\":\${box.y + box.height * $4}\` }")
	browser_call Input.dispatchMouseEvent "{\"type\":\"mouseMoved\",$place}"
	[ "$1" = click ] || return 0
	for type in mousePressed mouseReleased; do
		browser_call Input.dispatchMouseEvent \
			"{\"type\":\"$type\",$place,\"button\":\"left\",\"clickCount\":1}"
	done
}

# browser_screenshot FILE.png
browser_screenshot() {
	browser_eval true >/dev/null
	browser_ask Page.captureScreenshot '{}' .data | base64 -d >"$1"
}
