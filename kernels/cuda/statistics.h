// The estimators' steps that look at a whole image, a block of threads for each. gpucat/estimation/ has their twins.

constexpr int THREADS = 256;

// Every thread gets the sum of all threads' values.
__device__ double block_sum(double value) {
    __shared__ double partial[THREADS];
    __syncthreads();
    partial[threadIdx.x] = value;
    __syncthreads();
    double sum = 0;
    for (int thread = 0; thread < THREADS; thread++) sum += partial[thread];
    return sum;
}

// `own` is (channels, images, pixels) and `light` is (3, images, pixels). The limits are those of sampling.py.
extern "C" __global__ void gpucat_usable_light(const float* own, float* light, long long pixels, int channels, float clipped,
                                               float beyond_white, float black, const float* matrix) {
    const long long plane = pixels * gridDim.x;
    own += pixels * blockIdx.x, light += pixels * blockIdx.x;
    const float nan = __int_as_float(0x7FC00000);
    const auto level_at = [&](long long p) {
        const float r = own[p], g = own[plane + p], b = own[2 * plane + p];
        const bool counts = r < 1e30f && g < 1e30f && b < 1e30f && (channels == 3 || own[3 * plane + p] > 0);
        return counts ? fmaxf(fmaxf(r, g), b) : nan;
    };
    double beyond = 0, sum = 0, count = 0;
    for (long long p = threadIdx.x; p < pixels; p += THREADS) beyond += level_at(p) > beyond_white;
    const float ceiling = block_sum(beyond) > 0 ? 1e30f : clipped;
    for (long long p = threadIdx.x; p < pixels; p += THREADS)
        if (level_at(p) < ceiling) sum += level_at(p), count++;
    const float mean = block_sum(sum) / block_sum(count);
    for (long long p = threadIdx.x; p < pixels; p += THREADS) {
        const float level = level_at(p), gain = mean > 0 && level < ceiling && level > black * mean ? 1 / mean : nan;
        for (int c = 0; c < 3; c++)
            light[c * plane + p] = gain * (matrix[3 * c] * own[p] + matrix[3 * c + 1] * own[plane + p] + matrix[3 * c + 2] * own[2 * plane + p]);
    }
}

// For each row, the least value that no more than `share` of its values exceed. NaN is left out, and negatives count as 0.
// Such floats are ordered as their bits are, so the value is found a byte at a time.
extern "C" __global__ void gpucat_percentile(const float* rows, float* found, long long length, double share) {
    __shared__ unsigned counts[THREADS];
    rows += length * blockIdx.x;
    double present = 0;
    for (long long p = threadIdx.x; p < length; p += THREADS) present += rows[p] == rows[p];
    long long above = block_sum(present) * share;
    unsigned prefix = 0;
    for (int shift = 24; shift >= 0; shift -= 8) {
        __syncthreads();
        counts[threadIdx.x] = 0;
        __syncthreads();
        for (long long p = threadIdx.x; p < length; p += THREADS) {
            const unsigned bits = rows[p] > 0 ? __float_as_uint(rows[p]) >> shift : 0;
            if (rows[p] == rows[p] && bits >> 8 == prefix) atomicAdd(counts + (bits & 255), 1u);
        }
        __syncthreads();
        int digit = 255;
        for (; digit > 0 && counts[digit] <= above; digit--) above -= counts[digit];
        prefix = prefix << 8 | digit;
    }
    if (threadIdx.x == 0) found[blockIdx.x] = __uint_as_float(prefix);
}

// The sum over channels of each plane's circular convolution with its filter. A block gives one row of one image.
extern "C" __global__ void gpucat_convolve(const float* planes, const float* filters, float* sums, int channels) {
    const int rows = gridDim.y, columns = blockDim.x;  // both are powers of two
    planes += (long long)blockIdx.x * channels * rows * columns;
    float sum = 0;
    for (int line = 0; line < channels * rows; line++) {
        const float* filter = filters + (line / rows * rows + ((blockIdx.y - line) & (rows - 1))) * columns;
        for (int x = 0; x < columns; x++)
            if (const float value = planes[line * columns + x]) sum += value * filter[(threadIdx.x - x) & (columns - 1)];
    }
    sums[((long long)blockIdx.x * rows + blockIdx.y) * columns + threadIdx.x] = sum;
}

// A block counts one row of one thumbnail.
extern "C" __global__ void gpucat_count_cues(const float* rgb, const float* darkest, const float* brightest, float* histograms) {
    gc::cues::thumbnail(rgb, gridDim.x, blockIdx.x, darkest, brightest, histograms).count(blockIdx.y, threadIdx.x);
}
