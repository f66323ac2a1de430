#include "trace/codec.h"

#include <stdlib.h>

void codec_pool_init(struct codec_pool *pool, enum codec_use use)
{
    pthread_mutex_init(&pool->mutex, NULL);
    pool->idle = NULL;
    pool->use = use;
}

void codec_pool_destroy(struct codec_pool *pool)
{
    while (pool->idle != NULL) {
        struct codec *codec = pool->idle;
        pool->idle = codec->next_idle;
        ZSTD_freeCCtx(codec->compressor);
        ZSTD_freeDCtx(codec->decompressor);
        free(codec);
    }
    pthread_mutex_destroy(&pool->mutex);
}

static struct codec *codec_create(enum codec_use use)
{
    struct codec *codec = malloc(sizeof *codec);
    if (codec == NULL) {
        return NULL;
    }
    codec->compressor = use == CODEC_COMPRESS ? ZSTD_createCCtx() : NULL;
    codec->decompressor = use == CODEC_DECOMPRESS ? ZSTD_createDCtx() : NULL;
    if (codec->compressor == NULL && codec->decompressor == NULL) {
        free(codec);
        return NULL;
    }
    return codec;
}

struct codec *codec_acquire(struct codec_pool *pool)
{
    pthread_mutex_lock(&pool->mutex);
    struct codec *codec = pool->idle;
    if (codec != NULL) {
        pool->idle = codec->next_idle;
    }
    pthread_mutex_unlock(&pool->mutex);
    return codec != NULL ? codec : codec_create(pool->use);
}

void codec_release(struct codec_pool *pool, struct codec *codec)
{
    pthread_mutex_lock(&pool->mutex);
    codec->next_idle = pool->idle;
    pool->idle = codec;
    pthread_mutex_unlock(&pool->mutex);
}
