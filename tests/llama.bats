#!/usr/bin/env bats
# llama.cpp gives the same results through gpufs as on lavapipe 26 directly.
load helpers
load conda
load lavapipe

setup_file() {
	need_conda llama "$LLAMA_PACKAGE"
	mount_new_lavapipe
	# Its "cpu" build has the Vulkan backend, which takes a CPU device only if told to.
	export PATH=$PATH:$TOP/build/llama/bin GGML_VK_VISIBLE_DEVICES=0 MODEL=$BATS_FILE_TMPDIR/random.gguf
	python3 "$TOP/tests/programs/random_model.py" "$MODEL"
}

teardown_file() {
	unmount_new_lavapipe
}

# both PROGRAM OPTION...: leaves its files in the folders direct and gpurun. lavapipe takes long to
# compile the shaders, so the two run side by side. A prompt of over 8 tokens goes by matrix products.
both() {
	local way runs=() failed=0
	cd "$BATS_TEST_TMPDIR" || return
	for way in direct gpurun; do
		mkdir "$way"
		(cd "$way" && "$way" "$@" --model "$MODEL" --gpu-layers 99 --threads 1 --flash-attn off \
			--no-warmup --verbose --prompt 'A shared GPU' >out 2>log </dev/null) 3>&- &
		runs+=($!)
	done
	for run in "${runs[@]}"; do
		wait "$run" || failed=1
	done
	((!failed)) || fail "$(tail -n 20 ./*/log)" || return
	grep -aq 'using device Vulkan0 (gpufs (llvmpipe' gpurun/log
	grep -aq 'offloaded 3/3 layers to GPU' gpurun/log
}

# abilities WAY: what llama.cpp makes of the device.
abilities() {
	"$1" llama-bench --model "$MODEL" --n-prompt 0 --n-gen 0 2>&1 | sed -n 's/^ggml_vulkan: 0 = [^|]*| //p'
}

@test "llama.cpp finds the same abilities, with either kind of cooperative matrices" {
	run abilities gpurun
	assert_output "$(abilities direct)"
	assert_output --partial 'matrix cores: NV_coopmat2'
	GGML_VK_DISABLE_COOPMAT2=1 run abilities gpurun
	assert_output --partial 'matrix cores: KHR_coopmat'
}

@test "llama.cpp gives the same logits for a prompt, bit for bit" {
	both llama-debug --save-logits --logits-output-dir .
	cmp {direct,gpurun}/llamacpp-random.bin
	assert [ "$(cut -d ' ' -f 2 gpurun/llamacpp-random.txt | sort -u | wc -l)" -gt 250 ]
}

@test "llama.cpp generates the same tokens" {
	both llama-completion --n-predict 32 --temp 0 --ignore-eos --no-conversation --no-display-prompt
	cmp {direct,gpurun}/out
	assert [ "$(od -An -v -tx1 -w1 gpurun/out | sort -u | wc -l)" -gt 8 ]
}
